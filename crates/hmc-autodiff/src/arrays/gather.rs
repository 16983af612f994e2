//! Copying the entries of an array into another order.

use crate::{Expr, Failure, Operation, Vector};

/// Evenly spaced places: the first, the step, and how many.
#[derive(Debug)]
struct Run(usize, isize, usize);

#[derive(Debug)]
pub(super) struct Gather {
    len: usize,
    runs: Vec<Run>,
}

impl Run {
    fn place(&self, index: usize) -> usize {
        self.0.wrapping_add_signed(self.1 * index as isize)
    }
}

impl Gather {
    pub(super) fn new(places: impl Iterator<Item = usize>) -> Self {
        let (mut runs, mut len) = (Vec::<Run>::new(), 0);
        for place in places {
            len += 1;
            match runs.last_mut() {
                Some(run @ Run(_, _, 1)) => (run.1, run.2) = (place as isize - run.0 as isize, 2),
                Some(run) if run.place(run.2) == place => run.2 += 1,
                _ => runs.push(Run(place, 1, 1)),
            }
        }
        Self { len, runs }
    }

    /// The first place, if the others follow it.
    pub(super) fn offset(&self) -> Option<usize> {
        if let [Run(first, 1, _)] = self.runs[..] { Some(first) } else { None }
    }
}

impl Operation for Gather {
    fn name(&self) -> &str {
        "gather"
    }

    fn output_len(&self) -> usize {
        self.len
    }

    fn work(&self) -> usize {
        self.len / 2 + 4 * self.runs.len()
    }

    fn never_fails(&self) -> bool {
        true
    }

    fn forward(&self, inputs: &[&[f64]], mut output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        for run in &self.runs {
            let out = output.split_off_mut(..run.2).unwrap_or_default();
            match run.1 {
                1 => out.copy_from_slice(&inputs[0][run.0..][..run.2]),
                0 => out.fill(inputs[0][run.0]),
                _ => out.iter_mut().enumerate().for_each(|(index, out)| *out = inputs[0][run.place(index)]),
            }
        }
        Ok(())
    }

    fn pull_back(
        &self,
        _: &[&[f64]],
        _: &[f64],
        mut weights: &[f64],
        slopes: &mut [&mut [f64]],
        _: &mut [f64],
    ) {
        for run in &self.runs {
            let (own, slopes) = (weights.split_off(..run.2).unwrap_or_default(), &mut *slopes[0]);
            match run.1 {
                1 => slopes[run.0..].iter_mut().zip(own).for_each(|(slope, weight)| *slope += weight),
                0 => slopes[run.0] += own.iter().sum::<f64>(),
                _ => own.iter().enumerate().for_each(|(index, weight)| slopes[run.place(index)] += weight),
            }
        }
    }

    fn unroll(&self, inputs: &[&[Expr]]) -> Option<Vector> {
        Some(self.runs.iter().flat_map(|run| (0..run.2).map(|index| inputs[0][run.place(index)])).collect())
    }
}
