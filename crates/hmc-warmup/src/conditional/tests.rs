use std::sync::Arc;

use hmc_core::CheckedFlow;
use hmc_models::distributions::{cauchy, normal, poisson_log, student_t};
use hmc_models::{Constant, Expr, Model, Potential, Separable};
use hmc_samplers::{Chain, Nuts, Streams};
use hmc_schemes::HarmonicLeapfrog;
use hmc_solvers::Anderson;

use super::Conditional;
use crate::chart::Bend;
use crate::search::fitting::Fitter;
use crate::{Analysis, Chart, Charted, Target};

fn scales(model: &Model) -> Vec<&str> {
    let analysis = Analysis::default();
    let is_scale = Target { potential: model, model: Some(model), analysis: &analysis }.is_scale();
    model.names().iter().zip(is_scale).filter(|pair| *pair.1).map(|pair| pair.0.as_str()).collect()
}

/// The map that warm-up would make of these draws, warps included.
fn map(model: &Model, draws: &[Vec<f64>]) -> Conditional {
    let analysis = Analysis::default();
    let target = Target { potential: model, model: Some(model), analysis: &analysis };
    Fitter::new(target).centre(target.hierarchy().unwrap(), draws).unwrap().0
}

fn chart(map: Conditional, dimension: usize) -> Arc<Chart> {
    Arc::new(Chart { bend: Some(Bend::Conditional(Arc::new(map))), ..Chart::identity(dimension) })
}

/// Counts with crossed effects, some cells missing, so that L has dense and scattered columns.
fn crossed() -> Model {
    Model::from_log_density(|parameters| {
        let (mean, spreads) = (parameters.real("mean"), parameters.positives("spread", 2));
        let (rows, columns) = (parameters.reals("row", 9), parameters.reals("column", 7));
        let cells = (0..63).filter(|cell| cell * cell % 11 < 5);
        let counts =
            cells.map(|cell| poisson_log(cell % 4, rows[cell / 7] + columns[cell % 7])).sum::<Expr>();
        let effects = rows.iter().map(|row| normal(row, mean, spreads[0])).sum::<Expr>()
            + columns.iter().map(|column| student_t(column, 4, 0, spreads[1])).sum::<Expr>();
        counts + effects + normal(mean, 0, 3) + cauchy(spreads[0], 0, 1) + cauchy(spreads[1], 0, 1)
    })
    .unwrap()
}

#[test]
fn scales_are_found_from_the_graph() {
    assert_eq!(scales(&crossed()), ["spread.1", "spread.2"]);
    let series = Model::from_log_density(|parameters| {
        let (states, memory) = (parameters.reals("state", 6), parameters.real("memory"));
        (1..6).map(|t| normal(states[t], memory * states[t - 1], 1)).sum()
    });
    assert_eq!(scales(&series.unwrap()), ["memory"]);
    assert_eq!(
        scales(&Model::from_potential(2, |q| q[1] * q[1] + (q[0] - q[1].sin()).powi(2)).unwrap()),
        ["q.2"]
    );
    assert!(scales(&Model::from_potential(2, |q| q[0].cosh() + (q[0] - q[1]).powi(2)).unwrap()).is_empty());
}

#[test]
fn the_map_inverts_and_its_gradient_matches_differences() {
    let (model, mut streams) = (crossed(), Streams::<f64>::new(1, 0));
    let m = model.dimension();
    let mut point = || (0..m).map(|_| 0.6 * streams.normal()).collect::<Vec<_>>();
    let map = map(&model, &(0..10).map(|_| point()).collect::<Vec<_>>());
    assert!(
        !map.warps.is_empty()
            && !map.pattern.listed.is_empty()
            && map.pattern.products > map.pattern.listed.len()
    );
    let chart = chart(map, m);
    let potential = Charted::new(model, Some(chart.clone()));
    let (mut scratch, mut gradient, mut other) =
        (vec![0.0; potential.scratch_len()], vec![0.0; m], vec![0.0; m]);
    for (mut w, far) in (0..5).map(|_| point()).zip([0.0, 1.0, -3.9, 3.7, -4.5]) {
        w[5] = far;
        chart.position(&w, &mut other, &mut scratch);
        assert!(chart.coordinates(&other).iter().zip(&w).all(|(back, w)| (back - w).abs() < 1e-9));
        potential.evaluate(&w, &mut gradient, &mut scratch);
        for i in 0..m {
            let mut at = |shift: f64| {
                potential.evaluate(
                    &[&w[..i], &[w[i] + shift], &w[i + 1..]].concat(),
                    &mut other,
                    &mut scratch,
                )
            };
            assert!(((at(1e-6) - at(-1e-6)) / 2e-6 - gradient[i]).abs() < 1e-5, "coordinate {i}");
        }
    }
}

/// The potential in a chart, with this much of ln det L.
#[derive(Clone)]
struct Weighted(Charted<Model>, Arc<Chart>, f64);

impl Potential for Weighted {
    fn dimension(&self) -> usize {
        self.0.dimension()
    }

    fn evaluate(&self, w: &[f64], gradient: &mut [f64], scratch: &mut [f64]) -> f64 {
        let determinant = self.1.position(w, gradient, scratch);
        self.0.evaluate(w, gradient, scratch) - (1.0 - self.2) * determinant
    }

    fn scratch_len(&self) -> usize {
        self.0.scratch_len()
    }
}

/// The steps are long enough for some to be subdivided, and the first U-turns are ignored.
#[test]
fn exact_draws_stay_exact_unless_the_determinant_is_dropped() {
    const CHAINS: u64 = 4000;
    // The mean is logistic, so the map is not exact, and the scale is skewed, so it is warped.
    let model = Model::from_log_density(|parameters| {
        let (spread, mean, effects) =
            (parameters.positive("spread"), parameters.real("mean"), parameters.reals("x", 3));
        let effect = |x: &Expr| normal(x, mean, spread);
        -mean.softplus() - (-mean).softplus() - spread + effects.iter().map(effect).sum::<Expr>()
    })
    .unwrap();
    let exact = |chain: u64| {
        let mut streams = Streams::<f64>::new(2, chain);
        let (spread, mean) = (-streams.uniform().ln(), (streams.uniform().recip() - 1.0).ln());
        let effects = [(); 3].map(|()| mean + spread * streams.normal());
        [&[spread.ln(), mean][..], &effects].concat()
    };
    let map = map(&model, &(CHAINS..CHAINS + 50).map(exact).collect::<Vec<_>>());
    assert_eq!(map.warps.len(), 1);
    let chart = chart(map, 5);
    let worst_error = |weight: f64| {
        let potential = Weighted(Charted::new(model.clone(), Some(chart.clone())), chart.clone(), weight);
        let system = Separable::with_diffusion(potential, Constant::scalar(1.0)).unwrap();
        let (mut sums, mut moved, mut checked) = ([0.0; 4], 0, 0);
        for chain in 0..CHAINS {
            let flow =
                CheckedFlow::new(system.clone(), HarmonicLeapfrog { subdivides: true }, Anderson::default())
                    .unwrap();
            let nuts = Nuts::new(1.9).with_max_depth(4);
            let mut chain =
                nuts.start(flow, &chart.coordinates(&exact(chain)), Streams::new(3, chain)).unwrap();
            moved += (0..10).filter(|_| chain.transition().outcomes.accepted()).count() as u64;
            checked += chain.work().backward_steps;
            let mut q = [0.0; 5];
            chart.position(chain.position(), &mut q, &mut vec![0.0; chart.scratch_len()]);
            // Each score has mean zero and variance one.
            let uniforms = [(-q[0].exp()).exp(), 1.0 / (1.0 + q[1].exp())];
            let effect = (q[2] - q[1]) / q[0].exp();
            let [spread, mean] = uniforms.map(|uniform| (uniform - 0.5) * 12_f64.sqrt());
            let scores = [spread, mean, effect, (effect * effect - 1.0) / 2_f64.sqrt()];
            sums.iter_mut().zip(scores).for_each(|(sum, score)| *sum += score);
        }
        assert!(moved > 3 * CHAINS && checked > CHAINS / 8, "{moved} moves and {checked} subdivided steps");
        sums.iter().map(|sum: &f64| sum.abs() / (CHAINS as f64).sqrt()).fold(0.0, f64::max)
    };
    assert!(worst_error(1.0) < 4.0);
    assert!(worst_error(0.0) > 10.0);
}

/// The inner scale's logarithm is uniform, so its marginal is level all the way down.
#[test]
fn the_inner_neck_of_two_levels_stays_straight() {
    for is_centred in [true, false] {
        let model = Model::from_log_density(|parameters| {
            let (logs, mean) = (parameters.reals("log_scale", 2), parameters.real("mean"));
            let (groups, members) = (parameters.reals("group", 4), parameters.reals("member", 12));
            let (outer, inner) = (logs[0].exp(), logs[1].exp());
            let centre = |group: usize| if is_centred { groups[group] } else { mean + outer * groups[group] };
            let of_groups =
                groups.iter().map(|it| if is_centred { normal(it, mean, outer) } else { normal(it, 0, 1) });
            let of_member = |at: usize| {
                normal(members[at], centre(at / 3), inner) + normal((at as f64).sin(), members[at], 1)
            };
            normal(mean, 0, 3)
                + normal(logs[0], 0, 1)
                + of_groups.sum::<Expr>()
                + (0..12).map(of_member).sum::<Expr>()
        })
        .unwrap();
        let analysis = Analysis::default();
        let target = Target { potential: &model, model: Some(&model), analysis: &analysis };
        let m = model.dimension();
        let chart = chart(Conditional::new(target.hierarchy().unwrap(), &vec![0.1; m]).unwrap(), m);
        let potential = Charted::new(model.clone(), Some(chart));
        let at = |depth: f64| {
            let (w, mut slopes) = ([&[0.2, -depth][..], &vec![0.7; m - 2]].concat(), vec![0.0; m]);
            (potential.evaluate(&w, &mut slopes, &mut vec![0.0; potential.scratch_len()]), slopes[1])
        };
        let all = Vec::from_iter((8..26).map(|depth| at(depth.into())));
        assert!(
            all.iter().all(|it| (it.0 - all[0].0).abs() < 0.01 && it.1.abs() < 0.01),
            "centred {is_centred}: {all:.3?}"
        );
    }
}
