//! What machine code calls.

use crate::compile::instruction::{Instruction, execute};
use crate::numbers::function::{Function, softplus_and_logistic};

pub(super) extern "sysv64" fn exp(x: f64) -> f64 {
    x.exp()
}

pub(super) extern "sysv64" fn ln(x: f64) -> f64 {
    x.ln()
}

/// It is returned in the first two vector registers.
#[repr(C)]
pub(super) struct Pair(f64, f64);

pub(super) extern "sysv64" fn twins(x: f64) -> Pair {
    let (softplus, logistic) = softplus_and_logistic(x);
    Pair(softplus, logistic)
}

pub(super) extern "sysv64" fn apply(function: &Function, x: f64) -> f64 {
    function.of_number(x)
}

/// Runs `count` instructions, which write from register `out` on.
///
/// # Safety
/// The pointers must be to so many instructions, and to `len` registers that nothing else is using.
pub(super) unsafe extern "sysv64" fn interpret(
    instructions: *const Instruction,
    count: usize,
    registers: *mut f64,
    len: usize,
    out: usize,
) {
    // SAFETY: the caller's promise.
    let (instructions, registers) = unsafe {
        (std::slice::from_raw_parts(instructions, count), std::slice::from_raw_parts_mut(registers, len))
    };
    execute::<f64, false>(instructions, registers, out);
}
