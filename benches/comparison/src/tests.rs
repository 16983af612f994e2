//! The benchmark's judgement and arithmetic, on made-up runs: nothing here is timed.

use crate::cases::Implementation::{self, Blackjax, Mici, Ours};
use crate::cases::{CASES, Target};
use crate::job::Run;
use crate::measurement::{Measurement, Verdict};
use crate::problem::Problem;
use crate::{Report, peers, select};

fn problem(case: &str) -> Problem {
    Problem::new(select(&[case.into()]).unwrap()[0], true).unwrap()
}

/// A run of one chain of independent draws from the problem's starting law.
fn independent(problem: &Problem, seed: u64, seconds: f64, draws: usize) -> Run {
    Run { seconds, transitions: draws, chains: vec![problem.starts(seed, draws).concat()] }
}

fn measure(case: &str, implementation: Implementation, problem: &Problem, runs: &[Run]) -> Measurement {
    let case = select(&[case.into()]).unwrap()[0];
    Measurement::of((case, implementation), runs, problem.dimension(), problem.observables())
}

#[test]
fn exact_draws_are_right_and_slightly_stretched_ones_wrong() {
    for case in CASES.iter().filter(|case| matches!(case.target, Target::Well | Target::Ring)) {
        let problem = problem(case.name);
        let mut run = independent(&problem, 1, 1.0, 51_200);
        let length = run.chains[0].len() / case.chains;
        run.chains = run.chains[0].chunks(length).map(Vec::from).collect();
        let mut runs = [run];
        assert_eq!(measure(case.name, Ours, &problem, &runs).verdict(), Verdict::Right, "{}", case.name);
        runs[0].chains.iter_mut().flatten().for_each(|x| *x *= 1.04);
        assert_eq!(measure(case.name, Ours, &problem, &runs).verdict(), Verdict::Wrong, "{}", case.name);
    }
}

#[test]
fn stuck_short_and_broken_runs_are_not_right() {
    let problem = problem("well-one-chain");
    let verdict = |run| measure("well-many-chains", Ours, &problem, &[run]).verdict();
    let stuck = problem.starts(1, 2000).iter().map(|start| start.repeat(10)).collect();
    assert_eq!(verdict(Run { seconds: 1.0, transitions: 20_000, chains: stuck }), Verdict::Wrong);
    assert_eq!(verdict(independent(&problem, 1, 1.0, 50)), Verdict::TooFewDraws);
    let mut broken = independent(&problem, 1, 1.0, 5000);
    broken.chains[0][17] = f64::NAN;
    assert_eq!(verdict(broken), Verdict::Wrong);
}

#[test]
fn the_report_has_medians_ratios_and_verdicts() {
    let problem = problem("well-one-chain");
    let timed = |implementation, seconds: [f64; 3]| {
        let runs: Vec<_> =
            (1..).zip(seconds).map(|(seed, time)| independent(&problem, seed, time, 1000)).collect();
        measure("well-one-chain", implementation, &problem, &runs)
    };
    let measurements =
        vec![timed(Ours, [9e-4, 4e-4, 5e-4]), timed(Blackjax, [1.5e-3; 3]), timed(Mici, [1.0, 1.1, 1.2])];
    let mut report = Report { machine: "A machine".into(), quick: false, measurements };
    let directory = tempfile::tempdir().unwrap();
    report.write(directory.path()).unwrap();
    let read = |name| std::fs::read_to_string(directory.path().join(name)).unwrap();
    assert!(read("bench.csv").starts_with("case,implementation,cost,error,standard_error,"));
    assert!(read("bench.csv").contains("\nwell-one-chain,ours,500.0,"));
    insta::assert_snapshot!(read("bench.md").split("\n- Cost").next().unwrap());

    report.measurements[1].estimates[0].error = 1.0;
    assert!(report.ours_are_right());
    report.measurements[0].estimates[2].error = 1.0;
    assert!(!report.ours_are_right());
}

#[test]
fn a_peer_must_answer_in_full() {
    let bytes: Vec<u8> = (0..10).flat_map(|number| f64::from(number).to_le_bytes()).collect();
    let runs = peers::decode(&bytes, [2, 2, 2, 1]).unwrap();
    assert_eq!((runs[1].seconds, runs[1].transitions), (5.0, 4));
    assert_eq!(runs[1].chains, [[6.0, 7.0], [8.0, 9.0]]);
    assert!(peers::decode(&bytes[..72], [2, 2, 2, 1]).is_err());
}

#[test]
fn an_unknown_case_is_refused_with_the_choices() {
    assert_eq!(select(&[]).unwrap().len(), CASES.len());
    assert!(select(&["well".into()]).unwrap_err().to_string().contains("well-one-chain, well-many-chains"));
}
