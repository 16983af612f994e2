//! Recurrences, against the same turns written out.

use hmc_autodiff::{Expr, Vector, fold_rows, gradient, hessian, log_sum_exp};
use hmc_core::{Lanes, Real};

use crate::jets::noises;
use crate::{assert_close, compile, run};

type Turn = fn(&Vector, Expr, &mut [Expr]) -> Expr;

const POINT: [f64; 3] = [0.4, -0.3, 0.7];
const TURNS: [Turn; 4] = [
    |x, y, state| {
        state[0] = (x[0].exp() + x[2] * state[0] * state[0] + y * y).sqrt();
        (y / state[0]).powi(2) + state[0].ln()
    },
    |x, y, state| {
        let next = [0, 1].map(|to| log_sum_exp([state[0] + x[to], state[1] + x[to + 1] * y]));
        state.copy_from_slice(&next);
        0.0.into()
    },
    |x, y, state| {
        (state[0], state[1]) = (state[1], (x[1] * state[0]).max(y * x[0]));
        state[0] * x[2]
    },
    // More columns than an operation has inputs.
    |x, y, state| {
        state[1] += y * x[1];
        state[0] = (1..40).map(|k| (state[0] * (x[0] * y * k).sin() + (y * k).cos()).tanh() / 40.0).sum();
        state[0] * state[1]
    },
];

fn total(turn: Turn, x: &Vector, y: &[f64], is_rolled: bool) -> Expr {
    let mut state = [x[0], 1.0.into()];
    let total = match is_rolled {
        true => fold_rows(y.len(), &mut state, |row, state| turn(x, row.value(y), state)),
        false => y.iter().map(|&y| turn(x, y.into(), &mut state)).sum(),
    };
    total + state[0] * state[1]
}

#[test]
fn a_fold_has_the_value_and_the_gradient_of_its_loop_at_every_length() {
    for (turn, rows) in TURNS.into_iter().flat_map(|turn| [0, 1, 2, 15, 16, 17, 300].map(|rows| (turn, rows)))
    {
        let [rolled, unrolled] = [true, false].map(|is_rolled| {
            let (mut graph, y) = (hmc_autodiff::Graph::new(), noises(1, rows));
            let x = graph.record(|| hmc_autodiff::variables(3)).unwrap();
            let total = graph.record(|| total(turn, &x, &y, is_rolled)).unwrap();
            let (total, slopes) = graph.value_and_gradient(total, &x);
            (graph.compile(&[&x], &[&[&[total], &slopes[..]].concat()]).unwrap(), 4)
        });
        assert_close(&run(&rolled, &POINT), &run(&unrolled, &POINT), 1e-10);
        let in_lanes = run(&rolled, &POINT.map(Lanes::splat));
        assert_close(&Vec::from_iter(in_lanes.iter().map(|it| it.lane(3))), &run(&unrolled, &POINT), 1e-10);
    }
}

#[test]
fn its_higher_derivatives_are_those_of_the_loop() {
    for turn in TURNS {
        let [rolled, unrolled] = [true, false].map(|is_rolled| {
            let derivatives = |x: &Vector| {
                let total = total(turn, x, &noises(2, 20), is_rolled);
                [gradient(total, x).to_vec(), hessian(total, x).to_vec()].concat()
            };
            run(&compile(3, derivatives).unwrap(), &POINT)
        });
        assert_close(&rolled, &unrolled, 1e-9);
    }
}

#[test]
fn a_state_that_has_escaped_its_fold_is_an_error() {
    let escape = |x: &Vector| {
        let mut kept = x[0];
        let _ = fold_rows(3, &mut [x[0]], |_, state| std::mem::replace(&mut kept, state[0]));
        vec![kept * x[0]]
    };
    assert!(compile(1, escape).unwrap_err().to_string().contains("outside its own sum"));
}
