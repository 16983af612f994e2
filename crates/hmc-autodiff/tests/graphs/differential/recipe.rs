//! A random function of a few variables and some rows of awkward data.

use hmc_autodiff::{Expr, Row, log_sum_exp, special, sum_rows};

use crate::jets::{choice, noise};

pub const VARIABLES: usize = 4;
const COLUMNS: usize = 3;
const GROUPS: usize = 3;
const OPERATIONS: usize = 50;
const INFINITY: f64 = f64::INFINITY;

/// What plain numbers and symbols spell differently.
pub trait Number: Copy + From<f64> {
    fn unary(self, name: &str) -> Self;
    fn binary(self, name: &str, other: Self) -> Self;
    fn choose(self, bound: Self, below: Self, otherwise: Self) -> Self;
}

macro_rules! by_name {
    ($name:expr, $x:expr, [$($method:ident)*], $otherwise:expr) => {
        match $name {
            $(stringify!($method) => $x.$method(),)*
            _ => $otherwise,
        }
    };
}
pub(super) use by_name;

impl Number for Expr {
    fn unary(self, name: &str) -> Self {
        let other = || match name {
            "neg" => -self,
            "floor" => special::floor(self),
            _ => special::ln_abs_gamma(self),
        };
        by_name!(name, self, [recip sqrt exp exp_m1 ln ln_1p sin asin atan sinh cosh tanh atanh acosh abs softplus logistic erfc ln_gamma], other())
    }

    fn binary(self, name: &str, other: Self) -> Self {
        match name {
            "+" => self + other,
            "-" => self - other,
            "*" => self * other,
            "max" => self.max(other),
            "min" => self.min(other),
            "pow" => self.powf(other),
            _ => log_sum_exp([self, other]),
        }
    }

    fn choose(self, bound: Self, below: Self, otherwise: Self) -> Self {
        self.below(bound).select(below, otherwise)
    }
}

#[derive(Clone, Copy)]
struct Operation {
    kind: usize,
    /// How far back each operand is.
    operands: [usize; 3],
    constant: f64,
}

impl Operation {
    fn new(seed: u64, step: usize) -> Self {
        let constants = [0.0, 0.0, 0.0, 1.0, -1.0, 2.0, 3.0, -2.0, 0.5, -1.5, 0.3, INFINITY, -INFINITY];
        let back =
            |slot: usize| choice(seed + 1, 3 * step + slot, [2, 4, 12][choice(seed + 2, 3 * step + slot, 3)]);
        Self {
            kind: choice(seed, step, OPERATIONS),
            operands: [0, 1, 2].map(back),
            constant: constants[choice(seed + 3, step, constants.len())],
        }
    }

    fn apply<T: Number>(self, values: &[T]) -> T {
        const UNARY: [&str; 22] = [
            "recip",
            "sqrt",
            "exp",
            "exp_m1",
            "ln",
            "ln_1p",
            "sin",
            "asin",
            "atan",
            "sinh",
            "cosh",
            "tanh",
            "atanh",
            "acosh",
            "abs",
            "softplus",
            "logistic",
            "erfc",
            "ln_gamma",
            "ln_abs_gamma",
            "floor",
            "neg",
        ];
        let [a, b, c] = self.operands.map(|back| values[values.len() - 1 - back % values.len()]);
        let (constant, zero) = (T::from(self.constant), T::from(0.0));
        match self.kind {
            kind @ 0..22 => a.unary(UNARY[kind]),
            22 | 23 => a.binary("+", b),
            24 | 25 => a.binary("-", b),
            26..=28 => a.binary("*", b),
            29 | 30 => a.binary("*", constant),
            31 => a.binary("+", constant),
            32 => a.binary("*", b.unary("recip")),
            33 => a.binary("max", b),
            34 => a.binary("min", constant),
            35 => a.binary("max", zero),
            36 => a.binary("pow", constant),
            37 => a.binary("pow", b),
            38 => a.binary("pow", b.choose(zero, 2.0.into(), constant)),
            39 => a.choose(b, c, a),
            40 => a.choose(zero, constant, b),
            41 => a.binary("log_sum_exp", b),
            42 => a.binary("*", b.unary("ln")),
            43 => a.binary("+", b).binary("-", a),
            44 => a.binary("*", a),
            45 => a.unary("exp").binary("+", b.unary("exp")).unary("ln"),
            46 => a.binary("*", b).binary("+", c),
            47 => a.unary("abs").unary("neg").unary("exp"),
            48 => b.binary("-", b.binary("*", a.unary("logistic"))),
            _ => a.unary("exp").binary("*", b).unary("ln"),
        }
    }
}

/// Operations on the variables, then in each row, and then on the sum of the rows.
pub struct Recipe {
    stages: [Vec<Operation>; 3],
    /// Whether the term is a weighted square of an affine form, which collapses.
    is_square: bool,
    columns: [Vec<f64>; COLUMNS],
    groups: Vec<usize>,
}

impl std::fmt::Display for Recipe {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let stages = self
            .stages
            .each_ref()
            .map(|stage| Vec::from_iter(stage.iter().map(|it| (it.kind, it.operands, it.constant))));
        let columns = self.columns.each_ref().map(|column| &column[..column.len().min(5)]);
        write!(formatter, "{stages:?}, square: {}, {} rows: {columns:.2?}", self.is_square, self.groups.len())
    }
}

fn extend<T: Number>(mut values: Vec<T>, operations: &[Operation]) -> Vec<T> {
    operations.iter().for_each(|operation| values.push(operation.apply(&values)));
    values
}

impl Recipe {
    pub fn new(seed: u64) -> Self {
        let seed = 100 * seed;
        let rows = [1, 2, 3, 5, 9, 24, 24, 300][choice(seed + 4, 0, 8)];
        let stage = |stage: usize| {
            let length = choice(seed + 5, stage, [5, 5, 3][stage]);
            (0..length).map(|step| Operation::new(seed, 10 * stage + step)).collect()
        };
        let column = |column: usize| {
            let awkward = [0.0, 1.0, 2.0, -1.0, -0.5, INFINITY, -INFINITY];
            let kinds = [1, 2, 3, 3, 5, 5, 6, 7][choice(seed + 6, column, 8)];
            // Long columns repeat, and are merged.
            let datum = |row: usize| match (COLUMNS * (row % 24) + column, choice(seed + 7, column, 3)) {
                (at, share) if choice(seed + 8, at, 2) < share => awkward[choice(seed + 9, at, kinds)],
                (at, _) => noise(seed + 10, at).abs() + 0.1,
            };
            (0..rows).map(datum).collect()
        };
        Self {
            stages: [0, 1, 2].map(stage),
            is_square: choice(seed + 11, 0, 4) == 0,
            columns: [0, 1, 2].map(column),
            groups: (0..rows).map(|row| choice(seed + 12, row % 24, GROUPS)).collect(),
        }
    }

    fn term<T: Number>(&self, shared: &[T], data: [T; COLUMNS], effect: T) -> T {
        let last = |back: usize| shared[shared.len() - 1 - back];
        if self.is_square {
            let mean = data[0].binary("*", last(0)).binary("+", effect).binary("-", data[1]);
            return mean.binary("*", mean).binary("*", data[2]).binary("*", last(3));
        }
        let values =
            extend(vec![last(2), data[0], effect, last(1), data[1], last(0), data[2]], &self.stages[1]);
        values[values.len() - 1].binary("*", values[values.len() - 3]).binary("+", values[values.len() - 2])
    }

    fn around<T: Number>(&self, x: &[T], sum: impl FnOnce(&[T]) -> T) -> T {
        let shared = extend(x.to_vec(), &self.stages[0]);
        *extend(vec![x[0], shared[shared.len() - 1], sum(&shared)], &self.stages[2]).last().unwrap()
    }

    pub fn in_a_loop<T: Number>(&self, x: &[T]) -> T {
        self.around(x, |shared| {
            let term = |(row, &group): (usize, &usize)| {
                let data = self.columns.each_ref().map(|column| T::from(column[row]));
                self.term(shared, data, shared[shared.len() - GROUPS + group])
            };
            self.groups.iter().enumerate().map(term).reduce(|sum, term| sum.binary("+", term)).unwrap()
        })
    }

    pub fn over_rows(&self, x: &[Expr]) -> Expr {
        self.around(x, |shared| {
            let term = |row: &Row| {
                let data = self.columns.each_ref().map(|column| row.value(column));
                self.term(shared, data, row.pick(&self.groups, &shared[shared.len() - GROUPS..]))
            };
            sum_rows(self.groups.len(), term)
        })
    }
}
