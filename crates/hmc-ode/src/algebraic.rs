//! The root of a system of equations, as one operation of the graph.

use hmc_autodiff::{
    Error, Expr, Failure, Matrix, Operation, Program, Subgraph, Vector, dot, gradient, jacobian, refuse,
    refuse_sizes, subgraph, variables,
};

use crate::newton::Newton;

/// The Jacobian is dense, and every step inverts it.
const MOST_UNKNOWNS: usize = 2000;
/// Warm-up takes a solve to need this many steps.
const TYPICAL_STEPS: usize = 8;

/// How to solve a system of algebraic equations.
///
/// Every solve starts from its guess, so its result depends on the parameters alone. One that fails gives NaN:
/// the step is rejected, and the run counts it.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Algebraic {
    tolerance: f64,
    most_steps: u64,
}

impl Default for Algebraic {
    fn default() -> Self {
        Self::new()
    }
}

impl Algebraic {
    /// Newton's method with damping, and Levenberg and Marquardt's where that fails, for up to 200 steps each.
    pub fn new() -> Self {
        Self { tolerance: 1e-6, most_steps: 200 }
    }

    /// The largest residual that a root may have beyond its rounding, 10⁻⁶ by default. A looser one gives no
    /// worse a root: the steps go on until they change nothing.
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most steps of either method.
    pub fn with_max_steps(self, most_steps: u64) -> Self {
        Self { most_steps, ..self }
    }

    /// The y at which all `residuals`(y) are zero. Of several, it is the one that the steps from `guess` lead to.
    pub fn solve<R: IntoIterator<Item: Into<Expr>>>(
        &self,
        residuals: impl FnOnce(&Vector) -> R,
        guess: &[impl Into<Expr> + Copy],
    ) -> Vector {
        let unknowns = variables(guess.len());
        let residuals = residuals(&unknowns).into_iter().take(2 * guess.len() + 16);
        let residuals: Vector = residuals.map(Into::into).collect();
        self.record(&unknowns, &residuals, &Matrix::from_column(guess))
            .unwrap_or_else(|invalid| guess.iter().map(|_| invalid).collect())
    }

    fn record(&self, unknowns: &[Expr], residuals: &[Expr], guess: &Matrix) -> Result<Vector, Expr> {
        let (n, tolerance) = (guess.rows(), self.tolerance);
        if residuals.len() != n || unknowns.len() != n {
            let (left, right) = (format!("{n} unknowns"), format!("{} equations", residuals.len()));
            return Err(refuse_sizes("an algebraic system", left, right));
        } else if n > MOST_UNKNOWNS {
            return Err(refuse(Error::argument(format!(
                "an algebraic system has {n} unknowns, and the limit is {MOST_UNKNOWNS}: solve it in parts"
            ))));
        } else if tolerance.is_nan() || tolerance < 0.0 {
            return Err(refuse(Error::argument(format!(
                "an algebraic system has the tolerance {tolerance}: make it positive"
            ))));
        } else if n == 0 {
            return Ok(Vector::default());
        }
        let function = subgraph(unknowns, residuals);
        let parameters = Matrix::from_column(&function.captured);
        Ok(Matrix::apply(Root::new(function, *self).map_err(refuse)?, &[&parameters, guess]).column(0))
    }
}

/// From the parameters and the guess to the root. It keeps the inverse of the Jacobian there.
#[derive(Debug)]
struct Root {
    settings: Algebraic,
    unknowns: usize,
    /// From the parameters and the unknowns to the residuals, and to their Jacobian row by row.
    residuals: Program,
    jacobian: Program,
    /// From those and a weight for each residual, to the slopes in the parameters.
    slopes: Program,
}

impl Root {
    fn new(function: Subgraph, settings: Algebraic) -> Result<Self, Error> {
        let Subgraph { mut graph, arguments, parameters, outputs, .. } = function;
        // An operation that stays whole, such as an ODE, has only a reverse rule.
        let is_whole = outputs.iter().any(|&output| graph.needs_arrays(output));
        let (weights, rows, slopes) = graph.record(|| {
            let rows = match is_whole {
                true => outputs.iter().flat_map(|&output| gradient(output, &arguments)).collect(),
                false => jacobian(&outputs, &arguments),
            };
            let weights = variables(outputs.len());
            let slopes = gradient(dot(&weights, &outputs), &parameters);
            (weights, rows, slopes)
        })?;
        Ok(Self {
            settings,
            unknowns: arguments.len(),
            residuals: graph.compile(&[&parameters, &arguments], &[&outputs])?,
            jacobian: graph.compile(&[&parameters, &arguments], &[&rows])?,
            slopes: graph.compile(&[&parameters, &arguments, &weights], &[&slopes])?,
        })
    }
}

impl Operation for Root {
    fn name(&self) -> &str {
        "algebraic system"
    }

    fn output_len(&self) -> usize {
        self.unknowns
    }

    fn kept_len(&self) -> usize {
        self.unknowns.pow(2)
    }

    fn work(&self) -> usize {
        TYPICAL_STEPS * (self.residuals.work() + self.jacobian.work() + self.unknowns.pow(3))
    }

    fn scratch_len(&self) -> usize {
        let programs = [&self.residuals, &self.jacobian, &self.slopes];
        Newton::scratch_len(self.unknowns) + programs.map(Program::registers).into_iter().fold(0, usize::max)
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], scratch: &mut [f64]) -> Result<(), Failure> {
        let (root, inverse) = output.split_at_mut(self.unknowns);
        let Algebraic { tolerance, most_steps } = self.settings;
        if !inputs[1].iter().all(|guess| guess.is_finite()) {
            return Err(Failure::Undefined("its guess is not finite"));
        }
        Newton::new(
            [&self.residuals, &self.jacobian],
            [inputs[0], inputs[1]],
            tolerance,
            [root, inverse],
            scratch,
        )
        .solve(most_steps)
    }

    /// By the implicit function theorem. The root does not move with the guess.
    fn pull_back(
        &self,
        inputs: &[&[f64]],
        output: &[f64],
        weights: &[f64],
        slopes: &mut [&mut [f64]],
        scratch: &mut [f64],
    ) {
        let n = self.unknowns;
        let ((root, inverse), (of_residuals, registers)) = (output.split_at(n), scratch.split_at_mut(n));
        for (j, weight) in of_residuals.iter_mut().enumerate() {
            *weight = -(0..n).map(|i| weights[i] * inverse[i * n + j]).sum::<f64>();
        }
        if !slopes[0].is_empty() {
            self.slopes.run([inputs[0], root, of_residuals], [&mut *slopes[0]], registers);
        }
    }
}
