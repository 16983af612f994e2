//! Declaring named parameters and derived quantities.

mod bounds;
mod custom;
mod joint;
mod layout;
mod structure;

use std::collections::HashSet;
use std::sync::Arc;

use bounds::Bounds;
pub use custom::{Custom, Generator};
use hmc_autodiff::{Expr, Graph, Matrix, Vector, variables};
use hmc_core::Error;
use joint::Joint;
pub(crate) use joint::TOLERANCE;
pub(crate) use layout::Layout;
use layout::{Block, Transform};
pub use structure::{Structure, between, unbounded};

use crate::ModelError;
use crate::error::MAX_DIMENSION;

/// How the entries of a declaration are named.
#[derive(Clone, Copy)]
enum Shape {
    Scalar,
    Vector(usize),
    /// Rows and columns. Entries go column by column, as in Stan's files.
    Matrix(usize, usize),
}

impl Shape {
    fn len(self) -> usize {
        match self {
            Self::Scalar => 1,
            Self::Vector(len) => len,
            Self::Matrix(rows, columns) => rows.saturating_mul(columns),
        }
    }

    fn names(self, name: &str) -> impl Iterator<Item = String> {
        (0..self.len()).map(move |at| match self {
            Self::Scalar => name.to_owned(),
            Self::Vector(_) => format!("{name}.{}", at + 1),
            Self::Matrix(rows, _) => format!("{name}.{}.{}", at % rows + 1, at / rows + 1),
        })
    }
}

/// Declares the parameters of a [`Model`](crate::Model), in the order of their coordinates, and
/// the quantities derived from them.
///
/// A constrained parameter is sampled through unconstrained coordinates, and the Jacobian is added
/// for you. The entries of a vector `theta` are named `theta.1`, `theta.2` and so on, and those of
/// a matrix `L.1.1`, `L.2.1` and so on, column by column.
#[derive(Debug)]
pub struct Parameters {
    layout: Layout,
    log_jacobians: Vec<Expr>,
    /// One for each name; zero where the bounds are fixed.
    values: Vec<Expr>,
    derived: Vec<Expr>,
    declared: Vec<String>,
    /// Whether a front end has named the entries, each after its variable.
    are_named_apart: bool,
    failure: Option<ModelError>,
}

impl Parameters {
    pub(crate) fn new() -> Self {
        let (layout, log_jacobians, values, derived, declared, failure) = Default::default();
        Self { layout, log_jacobians, values, derived, declared, are_named_apart: false, failure }
    }

    /// Any real number.
    pub fn real(&mut self, name: &str) -> Expr {
        self.interval(name, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// A positive number.
    pub fn positive(&mut self, name: &str) -> Expr {
        self.interval(name, 0.0, f64::INFINITY)
    }

    /// A number strictly between `lower` and `upper`, either of which may be infinite.
    pub fn interval(&mut self, name: &str, lower: f64, upper: f64) -> Expr {
        self.declare(name, Shape::Scalar, Transform::Fixed(Bounds { lower, upper }))[0]
    }

    /// A number strictly between bounds that may depend on earlier parameters. Only a constant
    /// bound may be infinite. Where the bounds cross, the density is NaN and a step is rejected.
    pub fn bounded(&mut self, name: &str, lower: impl Into<Expr>, upper: impl Into<Expr>) -> Expr {
        self.declare(name, Shape::Scalar, Transform::Moving(vec![[lower.into(), upper.into()]]))[0]
    }

    /// A vector of real numbers.
    pub fn reals(&mut self, name: &str, len: usize) -> Vector {
        self.intervals(name, len, f64::NEG_INFINITY, f64::INFINITY)
    }

    /// A vector of positive numbers.
    pub fn positives(&mut self, name: &str, len: usize) -> Vector {
        self.intervals(name, len, 0.0, f64::INFINITY)
    }

    /// A vector of numbers strictly between `lower` and `upper`, either of which may be infinite.
    pub fn intervals(&mut self, name: &str, len: usize, lower: f64, upper: f64) -> Vector {
        self.declare(name, Shape::Vector(len), Transform::Fixed(Bounds { lower, upper }))
    }

    /// A vector with one entry for each pair of `bounds`, which are as in [`bounded`](Self::bounded).
    pub fn bounded_vector(
        &mut self,
        name: &str,
        bounds: impl IntoIterator<Item = (impl Into<Expr>, impl Into<Expr>)>,
    ) -> Vector {
        let bounds = bounds.into_iter().take(MAX_DIMENSION + 1);
        let bounds: Vec<_> = bounds.map(|(lower, upper)| [lower.into(), upper.into()]).collect();
        self.declare(name, Shape::Vector(bounds.len()), Transform::Moving(bounds))
    }

    /// An increasing vector.
    pub fn ordered(&mut self, name: &str, len: usize) -> Vector {
        self.declare(name, Shape::Vector(len), Transform::Joint(Joint::Ordered, len))
    }

    /// An increasing vector of positive numbers.
    pub fn positive_ordered(&mut self, name: &str, len: usize) -> Vector {
        self.declare(name, Shape::Vector(len), Transform::Joint(Joint::PositiveOrdered, len))
    }

    /// Positive numbers that sum to one, on `len` − 1 coordinates.
    pub fn simplex(&mut self, name: &str, len: usize) -> Vector {
        if len == 0 {
            self.fail(Error::setting("the length of a simplex", len, "at least 1").into());
        }
        self.declare(name, Shape::Vector(len), Transform::Joint(Joint::Simplex, len))
    }

    /// Numbers that sum to zero, on `len` − 1 coordinates. With a N(0, s²) density on each, each
    /// has the variance s² (1 − 1/`len`).
    pub fn sum_to_zero(&mut self, name: &str, len: usize) -> Vector {
        self.declare(name, Shape::Vector(len), Transform::Joint(Joint::SumToZero, len))
    }

    /// A matrix of real numbers.
    pub fn matrix(&mut self, name: &str, rows: usize, columns: usize) -> Matrix {
        self.declare_matrix(name, rows, columns, Transform::Fixed(Bounds::NONE))
    }

    /// The Cholesky factor of a correlation matrix: lower triangular, with a positive diagonal and
    /// rows of length one. Densities are over the entries below the diagonal.
    pub fn cholesky_correlation(&mut self, name: &str, side: usize) -> Matrix {
        self.declare_matrix(name, side, side, Transform::Joint(Joint::CholeskyCorrelation, side))
    }

    /// The Cholesky factor of a covariance matrix: lower triangular, with a positive diagonal.
    /// Densities are over the entries of the factor, not those of the covariance.
    pub fn cholesky_covariance(&mut self, name: &str, side: usize) -> Matrix {
        self.declare_matrix(name, side, side, Transform::Joint(Joint::CholeskyCovariance, side))
    }

    /// Stores `value` with each draw under this name. The density is unchanged.
    pub fn derive(&mut self, name: &str, value: impl Into<Expr>) {
        self.store(name, Shape::Scalar.names(name), &[value.into()]);
    }

    /// Stores a vector with each draw, such as pointwise log-likelihoods, and returns it.
    pub fn derive_vector(&mut self, name: &str, values: impl IntoIterator<Item: Into<Expr>>) -> Vector {
        let values: Vector = values.into_iter().take(MAX_DIMENSION + 1).map(Into::into).collect();
        self.store(name, Shape::Vector(values.len()).names(name), &values);
        values
    }

    /// Stores a matrix with each draw, and returns it.
    pub fn derive_matrix(&mut self, name: &str, matrix: Matrix) -> Matrix {
        let values: Vec<Expr> = (0..matrix.columns()).flat_map(|column| matrix.column(column)).collect();
        self.store(name, Shape::Matrix(matrix.rows(), matrix.columns()).names(name), &values);
        matrix
    }

    fn fail(&mut self, error: ModelError) {
        self.failure.get_or_insert(error);
    }

    fn store(&mut self, name: &str, names: impl Iterator<Item = String>, values: &[Expr]) {
        let total = self.derived.len() + values.len();
        if total > MAX_DIMENSION {
            return self
                .fail(Error::setting("the number of derived values", total, "at most 2000000").into());
        }
        self.declared.push(name.to_owned());
        self.layout.derived_names.extend(names);
        self.derived.extend(values);
    }

    fn declare_matrix(&mut self, name: &str, rows: usize, columns: usize, transform: Transform) -> Matrix {
        let values = self.declare(name, Shape::Matrix(rows, columns), transform);
        if self.failure.is_some() && values.is_empty() {
            return Matrix::default();
        }
        Matrix::from_fn(rows, columns, |i, j| values[j * rows + i])
    }

    fn check_room(&mut self, name: &str, bounds: [Option<f64>; 2]) {
        let (lower, upper) = (bounds[0].unwrap_or(f64::NEG_INFINITY), bounds[1].unwrap_or(f64::INFINITY));
        let has_room = lower < upper;
        if !has_room {
            self.fail(ModelError::Bounds { name: name.to_owned(), lower, upper });
        }
    }

    fn declare(&mut self, name: &str, shape: Shape, transform: Transform) -> Vector {
        let mut dimension = shape.len();
        match &transform {
            Transform::Fixed(bounds) => self.check_room(name, [Some(bounds.lower), Some(bounds.upper)]),
            Transform::Moving(bounds) => {
                bounds.iter().for_each(|bounds| self.check_room(name, bounds.map(Expr::as_constant)));
            }
            Transform::Joint(joint, n) => dimension = joint.dimension(*n),
            Transform::Custom(_) => {}
        }
        let (first_coordinate, first_value) = (self.layout.coordinates.len(), self.values.len());
        if let Err(error) = ModelError::unless_dimension(first_coordinate.saturating_add(dimension).max(1)) {
            self.fail(error);
            return Vector::default();
        }
        // A recording that has failed gives no more variables.
        let free = variables(dimension);
        if free.len() != dimension {
            return Vector::default();
        }
        let mut between = |bounds: [Expr; 2], free: Expr| {
            let (value, log_jacobian) = bounds::trace(bounds, free);
            self.log_jacobians.push(log_jacobian);
            value
        };
        let values: Vec<Expr> = match &transform {
            Transform::Fixed(Bounds { lower, upper }) => {
                free.iter().map(|&free| between([lower.into(), upper.into()], free)).collect()
            }
            Transform::Moving(bounds) => {
                bounds.iter().zip(&free).map(|(&bounds, &free)| between(bounds, free)).collect()
            }
            Transform::Joint(joint, n) => joint.trace(*n, &free, &mut self.log_jacobians),
            Transform::Custom(_) => free.to_vec(),
        };
        if !matches!(transform, Transform::Fixed(_)) {
            self.values.extend(&values);
        }
        self.values.resize(first_value + values.len(), 0.0.into());
        self.declared.push(name.to_owned());
        self.layout.names.extend(shape.names(name));
        self.layout.coordinates.extend(free);
        self.layout.blocks.push(Block {
            name: name.to_owned(),
            transform,
            coordinates: first_coordinate..first_coordinate + dimension,
            values: first_value..self.values.len(),
        });
        values.into_iter().collect()
    }

    pub(crate) fn log_jacobian(&self) -> Expr {
        self.log_jacobians.iter().sum()
    }

    /// The first mistake in the declarations.
    pub(crate) fn validate(&self) -> Result<(), ModelError> {
        self.failure.clone().map_or(Ok(()), Err)?;
        for lists in [[&self.declared[..], &[]], [&self.layout.names, &self.layout.derived_names]]
            .into_iter()
            .take(if self.are_named_apart { 1 } else { 2 })
        {
            let mut taken = HashSet::with_capacity(lists[0].len() + lists[1].len());
            if let Some(name) =
                lists.into_iter().flatten().find(|name| name.is_empty() || !taken.insert(*name))
            {
                return Err(ModelError::Name { name: name.clone() });
            }
        }
        Ok(())
    }

    /// What was declared, with the program for its outputs compiled from `graph`.
    pub(crate) fn finish(self, graph: &Graph) -> Result<Layout, ModelError> {
        let Self { mut layout, values, derived, .. } = self;
        ModelError::unless_dimension(layout.coordinates.len())?;
        let all_fixed = layout.blocks.iter().all(|block| matches!(block.transform, Transform::Fixed(_)));
        if !(all_fixed && derived.is_empty()) {
            layout.program = Some(graph.clone().compile(&[&layout.coordinates], &[&values, &derived])?);
            layout.outputs = [values, derived].concat();
        }
        Ok(layout)
    }
}

impl Parameters {
    /// How many coordinates have been declared.
    #[doc(hidden)]
    pub fn dimension(&self) -> usize {
        self.layout.coordinates.len()
    }

    /// The coordinates of the [`custom`](Self::custom) parameter that is declared next.
    #[doc(hidden)]
    pub fn coordinates(&mut self, dimension: usize) -> Option<Vector> {
        let fits =
            ModelError::unless_dimension(self.layout.coordinates.len().saturating_add(dimension).max(1));
        let free = fits.map(|()| variables(dimension)).map_err(|error| self.fail(error));
        free.ok().filter(|free| free.len() == dimension)
    }

    /// Declares a parameter that has these `values` at the coordinates `free`. The caller adds the Jacobian.
    #[doc(hidden)]
    pub fn custom(&mut self, name: &str, mut custom: Custom, free: &[Expr], values: &[Expr]) {
        let (coordinates, first) = (self.layout.coordinates.len(), self.values.len());
        self.declared.push(name.to_owned());
        self.are_named_apart = true;
        self.values.extend(values);
        self.layout.coordinates.extend(free);
        self.layout.names.append(&mut custom.names);
        self.layout.blocks.push(Block {
            name: name.to_owned(),
            transform: Transform::Custom(custom),
            coordinates: coordinates..coordinates + free.len(),
            values: first..self.values.len(),
        });
    }

    /// Stores the `values` of a variable with each draw, under these `names`.
    #[doc(hidden)]
    pub fn derive_named(&mut self, name: &str, names: Vec<String>, values: &[Expr]) {
        self.store(name, names.into_iter(), values);
    }

    /// Stores what `generator` writes with each draw.
    #[doc(hidden)]
    pub fn generate(&mut self, generator: Arc<dyn Generator>) {
        self.layout.generator = Some(generator);
    }
}
