//! Data-parallel terms, against the same terms written out row by row.

use hmc_autodiff::{Expr, Row, Vector, dot, gradient, log_sum_exp, sum_rows, with_threads};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::jets::{Traced, assert_same, choice, noises};
use crate::{compile, run};

const WIDTH: usize = 5;
/// Two scales, the coefficients, and two kinds of effect.
const VARIABLES: usize = 2 + WIDTH + 4 + 3;

struct Data {
    design: Vec<f64>,
    y: Vec<f64>,
    /// The first has an empty group.
    groups: [Vec<usize>; 2],
}

/// What a row gives its term.
struct Inputs {
    y: Expr,
    column: Expr,
    product: Expr,
    effects: [Expr; 3],
}

type Term = fn(&Vector, Inputs) -> Expr;

impl Data {
    /// The rows repeat after `distinct`.
    fn new(seed: u64, rows: usize, distinct: usize) -> Self {
        let cycled =
            |seed, width| noises(seed, distinct * width).into_iter().cycle().take(rows * width).collect();
        let groups = [1, 2].map(|k| (0..rows).map(|i| choice(seed + k, i % distinct, 3)).collect());
        Self { design: cycled(seed, WIDTH), y: cycled(seed + 3, 1), groups }
    }

    /// The sum of `term`, by `sum_rows` or else by a loop.
    fn sum(&self, x: &Vector, by_rows: bool, term: &dyn Fn(Inputs) -> Expr) -> Expr {
        let (beta, centred) = (&x[2..2 + WIDTH], &x[2 + WIDTH..6 + WIDTH]);
        let scaled: Vec<Expr> = x[6 + WIDTH..].iter().map(|z| x[2] + x[0].exp() * z).collect();
        let widths: Vec<Expr> = centred.iter().map(|x| x.exp()).collect();
        let sources = [(0, centred), (1, &scaled[..]), (0, &widths[..])];
        let of_row = |row: &Row| {
            let columns = row.values(&self.design, WIDTH);
            let effects = sources.map(|(k, effects)| row.pick(&self.groups[k], effects));
            Inputs { y: row.value(&self.y), column: columns[1], product: dot(&columns, beta), effects }
        };
        let of_index = |i: usize| {
            let columns = &self.design[i * WIDTH..][..WIDTH];
            let effects = sources.map(|(k, effects)| effects[self.groups[k][i]]);
            Inputs { y: self.y[i].into(), column: columns[1].into(), product: dot(columns, beta), effects }
        };
        let rows = self.y.len();
        if by_rows {
            sum_rows(rows, |row| term(of_row(row)))
        } else {
            (0..rows).map(|i| term(of_index(i))).sum()
        }
    }
}

type Operation = (usize, usize, usize);

fn random_term(operations: &[Operation], x: &Vector, shared: Expr, row: Inputs) -> Expr {
    let mut values = [&[shared, x[1].exp(), row.y, row.column, row.product][..], &row.effects].concat();
    for &(operation, first, second) in operations {
        let [a, b] = [first, second].map(|back| values[values.len() - 1 - back % values.len()]);
        values.push(match operation {
            0 | 1 => a + b,
            2 | 3 => a * b,
            4 => (a - row.y) * 0.5 - b,
            5 => (a - b).powi(2),
            6 => ((row.y - a) / row.effects[2]).powi(2) + row.effects[2].ln(),
            7 => ((row.y - row.product - a) / x[1].exp()).powi(2) * row.column,
            8 => (a * row.y).softplus(),
            9 => a.sin() * (row.y + 2.0).ln(),
            10 => b / (a * a + 0.5),
            // The untaken sides are NaN.
            11 => a.below(0.123).select(b, (a - 0.023).sqrt() * b),
            12 => row.y.below(2.0).select(a, (x[3] - 5.0).ln() * b),
            _ => log_sum_exp([a.sin(), b.cos()]),
        });
    }
    values.iter().rev().take(2).sum()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150, max_shrink_iters: 30, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn a_random_term_has_the_derivatives_of_its_loop(
        operations in prop::collection::vec((0..14usize, 0..9usize, 0..9usize), 1..4),
        (rows, distinct) in prop_oneof![6 => (1..40usize, Just(40usize)), 2 => (257..600usize, 3..20usize), 1 => Just((270, 270))],
        seed in 0..1000u64,
    ) {
        let (data, at) = (Data::new(seed, rows, distinct), noises(seed + 9, VARIABLES));
        let trace = |by_rows: bool, collapses: bool| Traced::new(VARIABLES, collapses, |x| {
            // A sum may feed another, and be an argument of a function.
            let shared = if seed % 3 == 0 { data.sum(x, by_rows, &|row| (row.y * row.effects[0]).cos()) / rows } else { x[3] };
            let sum = data.sum(x, by_rows, &|row| random_term(&operations, x, shared, row));
            if seed % 4 == 0 { (sum / rows).asinh() } else { sum }
        });
        let expected = trace(false, false).jet(&at);
        for collapses in [false, true] {
            assert_same(&trace(true, collapses).jet(&at), &expected);
        }
    }
}

#[test]
fn warm_up_finds_the_same_scales_and_expansions_in_every_form() {
    let terms: [Term; 6] = [
        |x, row| ((row.y - row.product - row.effects[0]) / x[1].exp()).powi(2),
        |x, row| ((row.y - row.column * row.effects[1] - row.effects[0]) / x[1].exp()).powi(2),
        |_, row| (row.y * (row.product + row.effects[0])).softplus(),
        |_, row| (row.product + row.effects[1]).exp() - row.y * row.effects[1],
        |_, row| (row.effects[2] * (row.effects[1] - row.y)).softplus(),
        // Concave in some rows.
        |x, row| ((3.0 * row.y - row.product) / x[1].exp()).powi(2).ln_1p(),
    ];
    let (centre, at) = (noises(5, VARIABLES), noises(6, VARIABLES));
    for (term, distinct) in terms.into_iter().flat_map(|term| [(term, 300), (term, 30)]) {
        let data = Data::new(1, 300, distinct);
        let closure = |x: &Vector, by_rows| {
            let prior: Expr = x[2..].iter().map(|effect| (effect / x[0].exp()).powi(2)).sum();
            prior + data.sum(x, by_rows, &|row| term(x, row))
        };
        let trace = |by_rows, collapses| Traced::new(VARIABLES, collapses, |x| closure(x, by_rows));
        let [plain, by_rows] = [false, true].map(|by_rows| trace(by_rows, false));
        let is_scale = plain.graph.scales(plain.value, &plain.x);
        assert!(is_scale[0] && !is_scale[3]);
        // Only a pick knows of the effect of the empty group.
        let mut found = by_rows.graph.scales(by_rows.value, &by_rows.x);
        found[5 + WIDTH] = is_scale[5 + WIDTH];
        assert_eq!(found, is_scale);
        let expected = [plain.expansion(&is_scale, &centre, &at)];
        for other in [by_rows, trace(false, true), trace(true, true)] {
            assert_same(&[other.expansion(&is_scale, &centre, &at)], &expected);
        }
    }
}

#[test]
fn squares_repeats_and_linear_terms_cost_the_same_however_many_rows() {
    let terms: [(usize, Term); 4] = [
        (usize::MAX, |x, row| ((row.y - row.product - row.effects[1]) / x[1].exp()).powi(2) + x[1]),
        (usize::MAX, |_, row| ((row.y - row.effects[0]) / row.effects[2]).powi(2) + row.effects[2].ln()),
        (usize::MAX, |x, row| (row.y + 2.0).ln() * x[0] - row.effects[2] * row.y + row.product),
        (50, |_, row| (row.y * (row.product + row.effects[0])).softplus()),
    ];
    for (index, (distinct, term)) in terms.into_iter().enumerate() {
        let work = |rows: usize| {
            let data = Data::new(1, rows, distinct.min(rows));
            Traced::new(VARIABLES, true, |x| data.sum(x, true, &|row| term(x, row))).work()
        };
        assert_eq!(work(1000), work(20_000), "term {index}");
    }
}

#[test]
fn threads_change_no_bit() {
    let (data, at) = (Data::new(1, 300_000, 300_000), noises(2, VARIABLES));
    let term = |row: Inputs| (row.y * (row.product + row.effects[0])).softplus();
    let program = Traced::new(VARIABLES, true, |x| data.sum(x, true, &term)).program();
    assert!(program.0.work() > 2_000_000, "too short to be shared");
    let alone = run(&program, &at);
    for threads in [0, 2, 3, 100] {
        assert_eq!(with_threads(threads, || run(&program, &at)), alone);
    }
    let logit = |i: usize| {
        let products = (0..WIDTH).map(|k| data.design[i * WIDTH + k] * at[2 + k]);
        data.y[i] * (products.sum::<f64>() + at[2 + WIDTH + data.groups[0][i]])
    };
    assert_same(&[alone[..1].to_vec()], &[vec![(0..data.y.len()).map(|i| logit(i).exp().ln_1p()).sum()]]);
}

#[test]
fn mistakes_are_named() {
    let refused = |closure: fn(&Vector) -> Expr, words: &str| {
        let message = compile(2, |x| vec![closure(x)]).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    };
    refused(|x| sum_rows(3, |row| x[0] * row.value(&[1.0, 2.0])), "2 numbers for 3 rows of 1");
    refused(|x| sum_rows(2, |row| row.dot(&[1.0; 5], x)), "5 numbers for 2 rows of 2");
    refused(|x| sum_rows(2, |row| row.dot(&[1.0, 1.0, f64::NAN, 1.0], x)), "row 1, column 0");
    refused(|x| sum_rows(2, |row| row.value(x)), "use `pick` for symbols");
    refused(|x| sum_rows(2, |row| row.pick(&[0, 2], x)), "the index 2 in row 1");
    refused(|x| sum_rows(2, |row| row.pick(&[0], x)), "1 indices for 2 rows");
    refused(|x| sum_rows(2, |row| row.pick(&[0, 1], &[x[0], row.value(&[1, 2])])), "depend on the row");
    refused(|x| sum_rows(2, |row| sum_rows(2, |_| row.pick(&[0, 1], x))), "outside its own sum");
    refused(|x| sum_rows(2, |row| gradient(row.pick(&[0, 1], x).exp(), x)[0]), "within one row");
    refused(|x| sum_rows(usize::MAX, |_| x[0]), "past the limit");
    let escaping = |x: &Vector| {
        let mut kept = x[0];
        let sum = sum_rows(2, |row| {
            kept = row.pick(&[0, 1], x);
            kept
        });
        sum + kept
    };
    refused(escaping, "outside its own sum");
    let empty = |x: &Vector| vec![x[0] + sum_rows(0, |row| row.dot(&[], x).exp() + row.pick(&[], x))];
    assert_eq!(run(&compile(2, empty).unwrap(), &[3.0, 4.0]), [3.0]);
}
