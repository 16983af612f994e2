#![doc = include_str!("../README.md")]

// The solvers are our own because diffsol's, with sensitivities, take 3 to 6 times as long on small systems that are
// not stiff. On Robertson's stiff one its BDF takes 0.63 of the time, with ten times the error.
mod algebraic;
mod crossing;
mod dormand_prince;
mod integrand;
mod inverse;
mod newton;
mod panels;
mod quadrature;
mod radau;
mod solution;
mod stepping;
mod stops;
mod system;

use hmc_autodiff::{Error, Expr, Matrix, Vector, refuse, refuse_sizes, subgraph, variables};

pub use algebraic::Algebraic;
pub use quadrature::Quadrature;
use solution::Solution;
use stepping::Settings;
use system::System;

/// How to solve an ordinary differential equation.
///
/// Every solve starts afresh, so its result depends on the parameters alone. One that fails gives NaN: the
/// step is rejected, and the run counts it.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Ode(Settings);

impl Ode {
    /// Dormand and Prince's explicit method of order 5, with tolerances of 10⁻⁶ and up to 100,000 steps.
    pub fn non_stiff() -> Self {
        Self(Settings { is_stiff: false, relative: 1e-6, absolute: 1e-6, most_steps: 100_000 })
    }

    /// The implicit method Radau IIA of order 5, with the same settings.
    pub fn stiff() -> Self {
        Self(Settings { is_stiff: true, ..Self::non_stiff().0 })
    }

    /// The error of a step is held to `absolute` + `relative` × |y|. Both must be positive.
    pub fn with_tolerances(self, relative: f64, absolute: f64) -> Self {
        Self(Settings { relative, absolute, ..self.0 })
    }

    /// The most steps from one of the times to the next, rejected ones included.
    pub fn with_max_steps(self, most_steps: u64) -> Self {
        Self(Settings { most_steps, ..self.0 })
    }

    /// The states of y′ = `slope`(t, y) that is `initial` at the time `start`, with a row for each of `times`.
    /// These may not decrease, nor come before the start.
    ///
    /// The solver stops wherever `slope` compares the time with something, so it steps over no short dose.
    pub fn solve<R: IntoIterator<Item: Into<Expr>>>(
        &self,
        slope: impl FnOnce(Expr, &Vector) -> R,
        start: impl Into<Expr>,
        initial: &[impl Into<Expr> + Copy],
        times: &[impl Into<Expr> + Copy],
    ) -> Matrix {
        let (time, state) = (variables(1), variables(initial.len()));
        let slopes = slope(time[0], &state).into_iter().take(2 * initial.len() + 16);
        let times: Vector = [start.into()].into_iter().chain(times.iter().map(|&it| it.into())).collect();
        let initial: Vector = initial.iter().map(|&it| it.into()).collect();
        let slopes: Vector = slopes.map(Into::into).collect();
        self.record(&[&time[..], &state[..]].concat(), &slopes, &initial, &times)
            .unwrap_or_else(|invalid| Matrix::from_fn(times.len() - 1, initial.len(), |_, _| invalid))
    }

    /// The `times` begin with the start.
    fn record(
        &self,
        arguments: &[Expr],
        slopes: &[Expr],
        initial: &[Expr],
        times: &[Expr],
    ) -> Result<Matrix, Expr> {
        let (Settings { relative, absolute, .. }, n) = (self.0, initial.len());
        let known: Vec<f64> = times.iter().filter_map(|time| time.as_constant()).collect();
        if slopes.len() != n || arguments.len() != n + 1 {
            return Err(refuse_sizes("an ODE", format!("{n} states"), format!("{} slopes", slopes.len())));
        } else if ![relative, absolute].iter().all(|it| *it > 0.0 && it.is_finite()) {
            return Err(refuse(Error::argument(format!(
                "an ODE has the tolerances {relative} and {absolute}: make both positive"
            ))));
        } else if let Some(pair) =
            known.windows(2).find(|it| !(it[0] <= it[1] && (it[1] - it[0]).is_finite()))
        {
            return Err(refuse(Error::argument(format!(
                "an ODE has the time {} after {}: give finite times in increasing order, from its start on",
                pair[1], pair[0]
            ))));
        } else if n == 0 || times.len() == 1 {
            return Err(0.0.into());
        }
        let function = subgraph(arguments, slopes);
        let inputs = [&function.captured[..], initial, times].map(Matrix::from_column);
        let is_unknown = |it: &Expr| it.as_constant().is_none();
        let unknown_states = (0..n).filter(|&i| is_unknown(&initial[i])).collect();
        let system =
            System::new(function, unknown_states, is_unknown(&times[0]), self.0.is_stiff).map_err(refuse)?;
        let solution = Solution { system, settings: self.0, times: times.len() - 1 };
        Ok(Matrix::apply(solution, &inputs.each_ref()).reshaped(times.len() - 1, n))
    }
}
