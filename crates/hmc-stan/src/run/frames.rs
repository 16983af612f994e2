//! The variables of the running blocks and functions.

use super::Machine;
use crate::value::Value;

pub(super) struct Frames {
    /// Each variable, with the number of the path on which it was declared.
    pub(super) stack: Vec<(Value, u32)>,
    /// Where the variables of the running function start, and how many functions are running.
    pub(super) base: usize,
    pub(super) depth: usize,
    /// What that function has returned so far.
    pub(super) returned: Option<Value>,
}

impl Frames {
    pub(super) fn new(variables: &[Value]) -> Self {
        Self {
            stack: variables.iter().map(|value| (value.clone(), 0)).collect(),
            base: 0,
            depth: 0,
            returned: None,
        }
    }
}

impl Machine<'_> {
    #[inline]
    pub(super) fn variable(&self, slot: usize) -> &Value {
        self.paths.current.view(self.frames.base + slot, &self.frames)
    }

    /// Later slots belong to scopes that have ended.
    pub(super) fn declare(&mut self, slot: usize, value: Value) {
        let place = self.frames.base + slot;
        self.frames.stack.truncate(place);
        self.paths.current.forget_from(place);
        self.frames.stack.push((value, self.paths.current.number));
    }
}
