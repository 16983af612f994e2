//! Strategies, failures and work.

use hmc_core::{CheckedFlow, Failure, Outcome, Reversible, Scheme, Solver};
use hmc_samplers::{Chain, Hmc, Streams};
use hmc_schemes::{ImplicitMidpoint, StormerVerlet};
use hmc_solvers::{FixedPoint, Newton, Strategy};

use super::models::{Model, Named, step};

#[test]
fn the_three_strategies_give_the_same_step() {
    let mut streams = Streams::<f64>::new(1, 0);
    for name in [Named::DoubleWell, Named::Quadratic, Named::Skew] {
        for _ in 0..100 {
            let x: Vec<f64> = (0..2 * name.len()).map(|_| 2.0 * streams.uniform() - 1.0).collect();
            let (_, expected, _) = step::<f64>(name, StormerVerlet, Newton::default(), &x, 0.1);
            for strategy in [Strategy::StageByStage, Strategy::Stacked, Strategy::Alternating] {
                for newton in [Newton::default(), Newton::paper()] {
                    let (outcomes, end, _) =
                        step::<f64>(name, StormerVerlet, newton.with_strategy(strategy), &x, 0.1);
                    assert!(outcomes.accepted(), "{strategy:?} from {x:?}: {:?}", outcomes.lane(0));
                    assert!(
                        end.iter().zip(&expected).all(|(a, b)| (a - b).abs() <= 1e-10),
                        "{strategy:?} from {x:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn equations_without_a_root_fail_and_say_why() {
    // The position's equation is a quadratic with a negative discriminant.
    let outcome =
        |newton: Newton| step::<f64>(Named::Quadratic, StormerVerlet, newton, &[0.0, 1.0], 1.0).0.lane(0);
    assert!(matches!(outcome(Newton::default()), Outcome::Forward(Failure::Diverged | Failure::Singular)));
    assert!(matches!(outcome(Newton::paper()), Outcome::Forward(Failure::IterationCap | Failure::Singular)));
    let fixed_point =
        |solver: FixedPoint| step::<f64>(Named::Quadratic, StormerVerlet, solver, &[0.0, 1.0], 1.0).0.lane(0);
    assert_eq!(fixed_point(FixedPoint::default()), Outcome::Forward(Failure::Diverged));
    assert_eq!(
        fixed_point(FixedPoint::default().giving_up_early(false)),
        Outcome::Forward(Failure::NonFinite)
    );
    assert_eq!(
        fixed_point(FixedPoint::default().with_max_iterations(2)),
        Outcome::Forward(Failure::IterationCap)
    );
}

#[test]
fn an_exact_predictor_at_the_origin_counts_as_converged() {
    for newton in [Newton::default(), Newton::paper()] {
        let (outcomes, end, _) = step::<f64>(Named::Quadratic, StormerVerlet, newton, &[0.0, 0.0], 0.5);
        assert!(outcomes.accepted() && end == [0.0, 0.0]);
    }
}

fn work(scheme: impl Scheme<Model> + Reversible, solver: impl Solver) -> String {
    let flow = CheckedFlow::new(Named::Skew.model(), scheme, solver).unwrap();
    let mut chain = Hmc::new(0.1).with_steps(3).start(flow, &[0.4, -0.3], Streams::new(1, 0)).unwrap();
    let accepted = (0..4).filter(|_| chain.transition().outcomes.accepted()).count();
    format!("{accepted} accepted, {:?}", chain.work())
}

#[test]
fn the_work_counters_are_pinned() {
    let lines = [
        format!("GSV, Newton: {}", work(StormerVerlet, Newton::default())),
        format!("GSV, stacked: {}", work(StormerVerlet, Newton::default().with_strategy(Strategy::Stacked))),
        format!(
            "GSV, alternating: {}",
            work(StormerVerlet, Newton::default().with_strategy(Strategy::Alternating))
        ),
        format!("GSV, the paper's Newton: {}", work(StormerVerlet, Newton::paper())),
        format!("GSV, fixed point: {}", work(StormerVerlet, FixedPoint::default())),
        format!("IMR, Newton: {}", work(ImplicitMidpoint, Newton::default())),
        format!("IMR, fixed point: {}", work(ImplicitMidpoint, FixedPoint::default())),
    ];
    insta::assert_snapshot!(lines.join("\n"));
}
