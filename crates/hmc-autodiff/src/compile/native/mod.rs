//! Programs for one chain as x86-64 machine code.
//!
//! A small or sequential program spends most of the interpreter's time on decoding, and on results
//! that go through memory. Translating it takes microseconds; `docs/gradients.md` has the gain, which
//! is the reason for the `unsafe` here. With the feature `interpreter-only`, without AVX2 and FMA, or
//! if the system refuses executable memory, the interpreter does everything.
//!
//! Cranelift's code is about as fast, and would add minutes to every first build.
#![allow(unsafe_code)]

mod assembler;
mod calls;
mod routines;
mod translate;
mod values;

use std::sync::Arc;

use hmc_core::Real;
use memmap2::{Mmap, MmapMut};

use crate::compile::instruction::Instruction;
use crate::compile::transfer::Transfer;

/// Beyond these, the code would not stay in the processor's caches, or its offsets would overflow.
const MOST_INSTRUCTIONS: usize = 20_000;
const MOST_REGISTERS: usize = 1 << 24;
/// The most numbers that the code itself copies in and out.
const MOST_COPIES: usize = 256;

type Entry = unsafe extern "sysv64" fn(*mut f64, *const f64, *const f64, *mut f64, *mut f64);

#[derive(Clone, Debug)]
pub(crate) struct Native {
    entry: Entry,
    /// The code, and the instructions whose addresses it holds.
    _memory: (Arc<Mmap>, Arc<[Instruction]>),
    registers: usize,
    /// Whether [`run`](Self::run) copies the inputs and outputs, which it otherwise ignores.
    pub(crate) copies: bool,
    /// How much it copies of the two inputs and the two outputs.
    lengths: [[usize; 2]; 2],
}

impl Native {
    /// `registers` must be more than any that the instructions and transfers name.
    pub(crate) fn new(
        transfers: [&[Transfer]; 2],
        instructions: &Arc<[Instruction]>,
        first_result: usize,
        registers: usize,
    ) -> Option<Self> {
        if cfg!(any(feature = "interpreter-only", miri)) {
            return None;
        }
        let is_supported = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        if !is_supported || instructions.len() > MOST_INSTRUCTIONS || registers > MOST_REGISTERS {
            return None;
        }
        let lengths = transfers.map(|groups| [0, 1].map(|group| groups.get(group).map_or(0, Transfer::len)));
        let copies = transfers.iter().all(|groups| groups.len() <= 2)
            && lengths.as_flattened().iter().sum::<usize>() <= MOST_COPIES;
        let (bytes, entry) = translate::translate(
            if copies { transfers } else { [&[]; 2] },
            instructions,
            first_result,
            registers,
        );
        let mut memory = MmapMut::map_anon(bytes.len()).ok()?;
        memory.copy_from_slice(&bytes);
        let code = memory.make_exec().ok()?;
        // SAFETY: a function of this signature starts there, and `_memory` keeps it mapped.
        let entry = unsafe { std::mem::transmute::<*const u8, Entry>(code[entry..].as_ptr()) };
        let lengths = if copies { lengths } else { Default::default() };
        Some(Self { entry, _memory: (Arc::new(code), instructions.clone()), registers, copies, lengths })
    }

    /// If it copies, it must be given as many groups as the program has; the caller checks that.
    ///
    /// # Panics
    /// If `T` is not one number, or a slice is too short.
    #[inline(always)]
    pub(crate) fn run<T: Real>(&self, inputs: &[&[T]], outputs: &mut [&mut [T]], registers: &mut [T]) {
        let inputs = [0, 1].map(|group| {
            inputs.get(group).map_or(&[][..], |input| &input[..self.lengths[0][group]]).as_ptr()
        });
        let outputs = [0, 1].map(|group| {
            outputs
                .get_mut(group)
                .map_or(&mut [][..], |output| &mut output[..self.lengths[1][group]])
                .as_mut_ptr()
        });
        assert!(T::WIDTH == 1 && registers.len() >= self.registers, "too few registers");
        // SAFETY: `Real` is sealed, and its one type of width 1 is `f64`. The processor has the code's
        // instructions. The code touches only the registers and the entries that the program names,
        // which the slices have just been found to hold, and no address in them depends on a value.
        unsafe {
            (self.entry)(
                registers.as_mut_ptr().cast(),
                inputs[0].cast(),
                inputs[1].cast(),
                outputs[0].cast(),
                outputs[1].cast(),
            );
        }
    }
}
