//! Running what reads or writes whole arrays, which is written for one chain.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use hmc_core::Real;

use crate::graph::call::Call;

thread_local! {
    /// One lane of the registers.
    static MIRROR: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

/// For each lane, calls `run` with the registers before `written`, of which it may use only those that are
/// `read`, and with those that it writes.
pub(crate) fn in_each_lane<T: Real>(
    registers: &mut [T],
    (read, written): (&[Range<usize>], Range<usize>),
    run: &dyn Fn(&[f64], &mut [f64]),
) {
    let split = |numbers: &mut [f64]| {
        let (known, fresh) = numbers[..written.end].split_at_mut(written.start);
        run(known, fresh);
    };
    if let Some(numbers) = T::as_numbers(registers) {
        return split(numbers);
    }
    let mut mirror = MIRROR.take();
    mirror.resize(mirror.len().max(written.end), 0.0);
    for lane in 0..T::WIDTH {
        read.iter().cloned().flatten().for_each(|at| mirror[at] = registers[at].lane(lane));
        split(&mut mirror);
        written.clone().for_each(|at| registers[at].set_lane(lane, mirror[at]));
    }
    MIRROR.set(mirror);
}

/// A call, with the registers of its operands.
#[derive(Clone, Debug)]
pub(crate) struct PlacedCall {
    pub(crate) call: Arc<Call>,
    pub(crate) operands: Vec<Range<usize>>,
}

impl PlacedCall {
    #[inline(never)]
    pub(crate) fn run<T: Real>(&self, registers: &mut [T], out: usize) {
        in_each_lane(registers, (&self.operands, out..out + self.call.len()), &|known, fresh| {
            // A failure leaves NaN.
            let _ = self.call.run(&|operand| &known[self.operands[operand].clone()], fresh);
        });
    }
}
