//! Properties of the checked map at steps so large that solves fail.

use hmc_core::{
    CheckedFlow, Comparison, Error, Flow, Point, Reversible, Scheme, Solve, Solver, Step, System,
};
use hmc_samplers::Streams;

use crate::problems::{Problem, point};
use crate::report::{Finding, Property};

/// Each step as a share of the largest, and its draws. Most go to the largest, where one step in 500 shows a missing check.
const STEPS: [(f64, u32); 3] = [(0.2, 6000), (0.5, 6000), (1.0, 30_000)];
/// Over 18 statistics, a correct scheme exceeds this many standard errors once in 10⁵ seeds.
const LARGEST_SCORE: f64 = 5.0;
/// The last is the indicator of the states from which a step succeeds. A flow with no check leaks
/// out of them, in too few steps for a smooth statistic to show it.
const STATISTICS: [&str; 6] =
    ["the energy", "x²", "y", "(y − x²)²", "|p|²", "the chance of a successful step"];

/// Lets a scheme that has not yet been declared reversible into a flow.
#[derive(Clone)]
pub(crate) struct OnTrial<S>(pub(crate) S);

impl<S> Reversible for OnTrial<S> {}

impl<M: System, S: Scheme<M>> Scheme<M> for OnTrial<S> {
    fn stages(&self) -> usize {
        self.0.stages()
    }
    fn order(&self) -> u32 {
        self.0.order()
    }
    fn predict(&self, step: &mut Step<'_, M>, y: &mut [f64]) {
        self.0.predict(step, y);
    }
    fn residual(&self, step: &mut Step<'_, M>, y: &[f64], out: &mut [f64]) {
        self.0.residual(step, y, out);
    }
    fn jacobian(&self, step: &mut Step<'_, M>, y: &[f64], out: &mut [f64]) -> bool {
        self.0.jacobian(step, y, out)
    }
    fn solve(&self, step: &mut Step<'_, M>, solver: &mut impl Solve, y: &mut [f64]) {
        self.0.solve(step, solver, y);
    }
    fn unknowns(&self, system: &M) -> usize {
        self.0.unknowns(system)
    }
    fn comparison(&self, system: &M) -> Comparison {
        self.0.comparison(system)
    }
    fn keeps_constraints(&self) -> bool {
        self.0.keeps_constraints()
    }
}

pub(crate) fn check<M: Problem, S: Scheme<M>, N: Solver>(
    scheme: OnTrial<S>,
    solver: N,
    seed: u64,
) -> Result<[Finding; 2], Error> {
    check_flow(CheckedFlow::new(M::new(), scheme, solver)?, seed)
}

fn check_flow<F: Flow<System: Problem>>(flow: F, seed: u64) -> Result<[Finding; 2], Error> {
    let system = F::System::new();
    let (start, mut workspace) = (point(&system, &vec![0.0; system.state_len()])?, system.workspace());
    Ok(check_draws(
        flow,
        (&system, start),
        &mut |point, streams| system.draw(point, streams, &mut workspace),
        1.0,
        seed,
    ))
}

fn statistics((state, m): (&[f64], usize), energy: f64, can_step: bool) -> [f64; STATISTICS.len()] {
    let (x, y) = (state[0], state[1]);
    [energy, x * x, y, (y - x * x).powi(2), state[m..].iter().map(|p| p * p).sum(), f64::from(can_step)]
}

/// From exact draws, a Metropolis step must change no statistic on average.
pub(crate) fn check_draws<F: Flow>(
    mut flow: F,
    (system, mut start): (&F::System, Point),
    draw: &mut dyn FnMut(&mut Point, &mut Streams),
    largest_step: f64,
    seed: u64,
) -> [Finding; 2] {
    let (m, mut workspace, mut streams) = (system.dimension(), system.workspace(), Streams::new(seed, 1));
    let (mut image, mut back) = (start.clone(), start.clone());
    let (mut moved, mut strays, mut first_stray) = (0, 0, String::new());
    let (mut worst_score, mut worst_place) = (0.0, String::new());
    for (size, draws) in STEPS.map(|(share, draws)| (share * largest_step, draws)) {
        let (mut sums, mut squares) = ([0.0; STATISTICS.len()], [0.0; STATISTICS.len()]);
        for _ in 0..draws {
            draw(&mut start, &mut streams);
            if !flow.involution(&start, &mut image, size).accepted() {
                continue;
            }
            moved += 1;
            let can_step_back = flow.involution(&image, &mut back, size).accepted();
            let (x, returned) = (start.state(system), back.state(system));
            if !x.iter().zip(returned).all(|(a, b)| (a - b).abs() <= 1e-5 * (1.0 + a.abs())) {
                strays += 1;
                if strays == 1 {
                    first_stray = format!(", first from x = {x:.3?} at a step of {size}");
                }
            }
            let before = statistics((x, m), start.energy(system, &mut workspace), true);
            let after =
                statistics((image.state(system), m), image.energy(system, &mut workspace), can_step_back);
            let acceptance = (before[0] - after[0]).exp().min(1.0);
            for i in 0..STATISTICS.len() {
                // An odd, bounded function of the change has mean zero too, and no heavy tails.
                let change = acceptance * (after[i] - before[i]).tanh();
                sums[i] += change;
                squares[i] += change * change;
            }
        }
        for i in 0..STATISTICS.len() {
            let score = sums[i].abs() / squares[i].sqrt().max(1e-6);
            if score > worst_score {
                (worst_score, worst_place) = (score, format!(", in {} at a step of {size}", STATISTICS[i]));
            }
        }
    }
    let tried: u32 = STEPS.iter().map(|step| step.1).sum();
    let (enough, steps) = (moved >= tried / 20, format!("{moved} of {tried} large steps passed the check"));
    // Rounding can tip a solve that wanders before it converges, so a few in 10³ may stray.
    [
        Finding {
            property: Property::Involution,
            passed: enough && strays * 200 <= moved,
            detail: format!("{steps}; {strays} did not return{first_stray}"),
        },
        Finding {
            property: Property::UnbiasedSampling,
            passed: enough && worst_score <= LARGEST_SCORE,
            detail: format!(
                "{steps}; largest drift {worst_score:.1} standard errors (allowed {LARGEST_SCORE}){worst_place}"
            ),
        },
    ]
}

#[cfg(test)]
mod tests {
    use hmc_core::BiasedForwardFlow;
    use hmc_schemes::StormerVerlet;
    use hmc_solvers::{FixedPoint, Newton};

    use super::*;
    use crate::TestHamiltonian;

    fn unchecked(solver: impl Solver) -> [Finding; 2] {
        let flow = BiasedForwardFlow::new(<TestHamiltonian as Problem>::new(), StormerVerlet, solver);
        check_flow(flow.unwrap(), 1).unwrap()
    }

    #[test]
    fn the_forward_only_flow_is_no_involution_and_is_biased() {
        let findings =
            [unchecked(Newton::paper()), unchecked(Newton::default()), unchecked(FixedPoint::default())];
        for finding in findings.iter().flatten() {
            println!("{finding:?}");
            assert!(!finding.passed);
        }
    }
}
