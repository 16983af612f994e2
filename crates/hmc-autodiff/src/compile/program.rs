//! Flat programs.

use std::sync::Arc;

use hmc_core::Real;

use crate::compile::instruction::{Instruction, ONE, SPARE, execute};
#[cfg(target_arch = "x86_64")]
use crate::compile::native::Native;
use crate::compile::regular::SMALL_PROGRAM;
use crate::compile::transfer::Transfer;

/// A compiled function from slices to slices. It is immutable, so threads can share it.
#[derive(Clone, Debug)]
pub struct Program {
    inputs: Box<[Transfer]>,
    /// The register that the first instruction writes.
    first_result: usize,
    instructions: Arc<[Instruction]>,
    outputs: Box<[Transfer]>,
    registers: usize,
    #[cfg(target_arch = "x86_64")]
    native: Option<Native>,
}

impl Program {
    pub(crate) fn new(
        [inputs, outputs]: [Box<[Transfer]>; 2],
        instructions: Vec<Instruction>,
        first_result: usize,
        registers: usize,
    ) -> Self {
        Self {
            inputs,
            first_result,
            instructions: instructions.into(),
            outputs,
            registers,
            #[cfg(target_arch = "x86_64")]
            native: None,
        }
    }

    pub(crate) fn empty() -> Self {
        Self::new(Default::default(), Vec::new(), 0, 0)
    }

    /// With machine code for one chain, where there can be any.
    pub(crate) fn translated(self) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            native: Native::new(
                [&self.inputs, &self.outputs],
                &self.instructions,
                self.first_result,
                self.registers(),
            ),
            ..self
        }
    }

    /// Without its machine code, for comparisons; not part of the API.
    #[doc(hidden)]
    pub fn interpreted(&self) -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            native: None,
            ..self.clone()
        }
    }

    /// How much scratch space [`run`](Self::run) needs.
    #[inline]
    pub fn registers(&self) -> usize {
        self.registers.max(SMALL_PROGRAM) + SPARE
    }

    /// How many instructions a run decodes. One instruction may compute a whole vector.
    pub fn instructions(&self) -> usize {
        self.instructions.len()
    }

    /// An estimate of a run's cost in scalar operations, which is the same on every machine; not
    /// part of the API.
    #[doc(hidden)]
    pub fn work(&self) -> usize {
        self.instructions.iter().map(Instruction::work).sum()
    }

    /// Computes the outputs, in the groups that were compiled. Its results do not depend on what
    /// `registers` held, nor one lane's on another's. It allocates only for a [`sum_rows`](crate::sum_rows):
    /// on a thread's first run, and to start [other threads](crate::with_threads).
    ///
    /// # Panics
    /// If the number of groups is wrong, or a slice is too short.
    #[inline]
    pub fn run<T: Real, const I: usize, const O: usize>(
        &self,
        inputs: [&[T]; I],
        outputs: [&mut [T]; O],
        registers: &mut [T],
    ) {
        assert!(I == self.inputs.len() && O == self.outputs.len(), "wrong number of groups");
        #[cfg(target_arch = "x86_64")]
        if let Some(native) = self.native.as_ref().filter(|native| T::WIDTH == 1 && native.copies) {
            return native.run(&inputs, &mut { outputs }, registers);
        }
        registers[ONE as usize] = T::ONE;
        for (input, transfer) in inputs.into_iter().zip(&self.inputs) {
            transfer.read(input, registers);
        }
        self.execute(registers);
        for (output, transfer) in outputs.into_iter().zip(&self.outputs) {
            transfer.write(registers, output);
        }
    }

    #[inline]
    fn execute<T: Real>(&self, registers: &mut [T]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(native) = self.native.as_ref().filter(|_| T::WIDTH == 1) {
            return native.run(&[], &mut [], registers);
        }
        if const { T::WIDTH == 1 } && self.registers <= SMALL_PROGRAM {
            execute::<T, true>(&self.instructions, registers, self.first_result);
        } else {
            execute::<T, false>(&self.instructions, registers, self.first_result);
        }
    }
}
