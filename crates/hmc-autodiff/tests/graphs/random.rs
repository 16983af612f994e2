//! Random graphs against `num-dual`, to third order and at both widths.
//!
//! Each operation acts on a whole vector, so that every vector instruction is reached.

use hmc_autodiff::{
    Expr, Graph, Vector, dot, gradient, hessian, hessian_diagonal, jacobian, log_sum_exp, variables,
};
use hmc_core::{Lanes, Real};
use num_dual::{DualNum, HyperHyperDual64 as Dual};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{compile, run};

const OPERATIONS: usize = 42;

/// An operation's number, the choices of its two operands, and a constant.
type Operation = (usize, usize, usize, f64);

/// What the two kinds of number spell differently.
trait Number: Copy {
    fn choose(self, threshold: Self, below: Self, otherwise: Self) -> Self;
    fn soft_plus(self) -> Self;
    fn sigmoid(self) -> Self;
    fn power(self, exponent: Self) -> Self;
    fn soft_maximum(terms: &[Self]) -> Self;
}

impl Number for Expr {
    fn choose(self, threshold: Self, below: Self, otherwise: Self) -> Self {
        self.below(threshold).select(below, otherwise)
    }
    fn soft_plus(self) -> Self {
        self.softplus()
    }
    fn sigmoid(self) -> Self {
        self.logistic()
    }
    fn power(self, exponent: Self) -> Self {
        self.powf(exponent)
    }
    fn soft_maximum(terms: &[Self]) -> Self {
        log_sum_exp(terms)
    }
}

impl Number for Dual {
    fn choose(self, threshold: Self, below: Self, otherwise: Self) -> Self {
        if self.re < threshold.re { below } else { otherwise }
    }
    fn soft_plus(self) -> Self {
        self.exp().ln_1p()
    }
    fn sigmoid(self) -> Self {
        ((-self).exp() + 1.0).recip()
    }
    fn power(self, exponent: Self) -> Self {
        self.powd(exponent)
    }
    fn soft_maximum(terms: &[Self]) -> Self {
        terms.iter().map(|term| term.exp()).sum::<Self>().ln()
    }
}

/// Data with no pattern, a tenth of it zero.
fn datum(index: usize, constant: f64) -> f64 {
    let value = f64::sin((index * index) as f64 + 7.0 * constant);
    if value.abs() < 0.15 && constant > 0.0 { 0.0 } else { value }
}

macro_rules! interpreter {
    ($name:ident, $number:ty) => {
        /// The first variable is shared, and the others are a vector.
        fn $name(operations: &[Operation], x: &[$number]) -> $number {
            let width = x.len() - 1;
            let mut values = vec![vec![x[0]; width], x[1..].to_vec()];
            for &(operation, first, second, c) in operations {
                let pick = |choice: usize| &values[values.len() - 1 - choice % values.len()];
                let (left, right) = (pick(first), pick(second));
                let element = |i: usize| {
                    let (a, b) = (left[i], right[i]);
                    let (positive, bounded) = (a * a + 0.5, a.sin() * 0.8);
                    match operation {
                        0 | 1 => a + b,
                        2 => a - b * c,
                        3..=5 => a * b,
                        6 => b / positive,
                        7 => a * datum(i, c) + datum(i + 1, c),
                        8 => (a * b).powi(2) * 0.5,
                        9 => positive.powi(-3) + bounded.powi(5),
                        10 => positive.powf(c),
                        11 => positive.power(b.cos()),
                        12 => positive.sqrt(),
                        13 => bounded.exp() * b,
                        14 => b / (bounded.exp() * 2.0).sqrt() + (bounded * 2.0).exp() - (-bounded).exp(),
                        15 => (bounded.exp() * 3.0).ln() + positive.ln(),
                        16 => bounded.exp_m1(),
                        17 => bounded.ln_1p(),
                        18 => (a * c).cos(),
                        19 => bounded.tan(),
                        20 => bounded.asin(),
                        21 => bounded.acos(),
                        22 => a.atan(),
                        23 => bounded.sinh(),
                        24 => bounded.cosh(),
                        25 => bounded.tanh(),
                        26 => a.asinh(),
                        27 => (positive + 1.0).acosh(),
                        28 => bounded.atanh(),
                        29 => (bounded * datum(i, c) * 4.0).soft_plus(),
                        30 => (bounded * 4.0).sigmoid(),
                        31 => a.choose(b + 0.123, a * c, b * b),
                        // The untaken sides are NaN.
                        32 | 33 => a.choose(a * 0.0 + 0.123, b, (a - 0.023).sqrt() * b),
                        34 => b.choose(a - 0.123, (a - b).ln().sin(), b.choose(a + 0.123, a, (b - a).ln())),
                        35 => left.iter().zip(right).map(|(&a, &b)| a * b).sum::<$number>() / width as f64,
                        36 => left.iter().map(|&a| a * right[0]).sum::<$number>() / width as f64,
                        37 => (0..width.min(9)).map(|j| left[j] * datum(9 * i + j, c)).sum::<$number>(),
                        38 => left[(i * i + 3) % width] * right[i / 5],
                        39 => a - left[(i + 1) % width],
                        40 => Number::soft_maximum(&[bounded, b.cos(), left[0].sin()]),
                        _ => -a,
                    }
                };
                values.push((0..width).map(element).collect());
            }
            let last = values.iter().rev().take(3).flatten();
            last.enumerate().map(|(i, &value)| value * (1.0 + datum(i, 0.0))).sum()
        }
    };
}

interpreter!(on_symbols, Expr);
interpreter!(on_duals, Dual);

/// The derivatives at `x` along three directions.
fn along(operations: &[Operation], x: &[f64], [a, b, c]: [&[f64]; 3]) -> Dual {
    let seeded = (0..x.len()).map(|i| Dual::new(x[i], a[i], b[i], c[i], 0.0, 0.0, 0.0, 0.0));
    on_duals(operations, &seeded.collect::<Vec<_>>())
}

fn cases() -> impl Strategy<Value = (Vec<Operation>, Vec<f64>)> {
    let operations = prop::collection::vec((0..OPERATIONS, 0..2usize, 0..6usize, -1.5..1.5), 1..9);
    (operations, prop_oneof![3 => 2..6usize, 2 => 6..20usize, 1 => 33..44usize])
        .prop_flat_map(|(operations, len)| (Just(operations), prop::collection::vec(-1.2..1.2, len)))
}

fn directions(len: usize) -> [Vec<f64>; 3] {
    [-0.1, -0.2, -0.3].map(|phase| (0..len).map(|i| datum(i, phase)).collect())
}

fn agree(found: &[f64], expected: &[f64]) -> Result<(), TestCaseError> {
    let scale = expected.iter().fold(1.0, |largest: f64, value| largest.max(value.abs()));
    let close = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= 1e-9 * scale);
    prop_assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn every_route_to_third_order_agrees_with_dual_numbers((operations, x) in cases()) {
        let [a, b, c] = directions(x.len());
        let program = compile(x.len(), |x| {
            let value = on_symbols(&operations, x);
            let slope = dot(&a, &gradient(value, x));
            let form = |matrix: Vector| matrix.chunks(x.len()).zip(&a).map(|(row, a)| a * dot(row, &b)).sum();
            let second: [Expr; 3] =
                [dot(&b, &gradient(slope, x)), form(hessian(value, x)), form(jacobian(&gradient(value, x), x))];
            let third = second.map(|second| dot(&c, &gradient(second, x)));
            [&[value, slope][..], &second, &third].concat()
        })?;
        let exact = along(&operations, &x, [&a, &b, &c]);
        let expected = [&[exact.re, exact.eps1][..], &[exact.eps1eps2; 3], &[exact.eps1eps2eps3; 3]].concat();
        agree(&run(&program, &x), &expected)?;
        agree(&run(&(program.0.interpreted(), program.1), &x), &expected)?;

        let in_lane_three = |neighbour: f64| {
            let x: Vec<_> = x.iter().map(|&x| Lanes::from_fn(|lane| if lane == 3 { x } else { neighbour })).collect();
            run(&program, &x).iter().map(|out| out.lane(3)).collect::<Vec<_>>()
        };
        agree(&in_lane_three(0.3), &expected)?;
        prop_assert_eq!(in_lane_three(0.3), in_lane_three(f64::NAN));
    }

    #[test]
    fn the_hessian_diagonal_and_its_split_contraction_agree_with_dual_numbers((operations, x) in cases()) {
        let (m, [weights, c, _]) = (x.len(), directions(x.len()));
        let mut graph = Graph::new();
        let (q, w) = graph.record(|| (variables(m), variables(m)))?;
        let diagonal = graph.record(|| hessian_diagonal(on_symbols(&operations, &q), &q))?;
        let contraction = graph.record(|| gradient(dot(&w, &diagonal), &q))?;
        let split = graph.compile_split((&q, &diagonal), (&w, [&contraction]))?;
        let (mut found, mut cache, mut slopes) = (vec![0.0; m], vec![0.0; split.cache_len], vec![0.0; m]);
        split.prepare.run([&x], [&mut found, &mut cache], &mut vec![f64::NAN; split.prepare.registers()]);
        split.finish[0].run([&cache, &weights], [&mut slopes], &mut vec![f64::NAN; split.finish[0].registers()]);
        found.push(slopes.iter().zip(&c).map(|(slope, c)| slope * c).sum());

        let exact: Vec<Dual> = (0..m).map(|i| {
            let axis: Vec<f64> = (0..m).map(|j| f64::from(i == j)).collect();
            along(&operations, &x, [&axis, &axis, &c])
        }).collect();
        let third = exact.iter().zip(&weights).map(|(exact, weight)| exact.eps1eps2eps3 * weight).sum();
        agree(&found, &exact.iter().map(|exact| exact.eps1eps2).chain([third]).collect::<Vec<_>>())?;
    }
}
