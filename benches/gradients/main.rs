//! The cost of gradients, as ratios in one run. `docs/gradients.md` gives the commands.

mod arrays;
mod by_hand;
mod jax;
mod large;
mod odes;
mod series;
mod timing;

use std::error::Error;
use std::process::ExitCode;

use hmc_core::Lanes;
use hmc_models::{Model, Potential, without_collapsing};
use hmc_targets::examples::hand_written::{EightSchools, Funnel};
use hmc_targets::examples::{eight_schools, funnel};
use hmc_targets::posteriors::{NAMES, Posterior};

use timing::{gradient, interpreted, seconds, take_turns};

type Fallible = Result<(), Box<dyn Error>>;

const USAGE: &str = "give `small DIR`, `posteriors DIR`, `gaussian`, `logistic ROWS`, `normal ROWS`, \
    `arrays PYTHON`, `process POINTS`, `unrolling`, `series PYTHON STEPS` or `odes PYTHON`, where DIR is a clone of posteriordb and \
    PYTHON has JAX and Diffrax";

fn beside_hand_written(name: &str, model: &Model, by_hand: &impl Potential) {
    by_hand::assert_same_gradient(model, by_hand);
    let [ours, slow, theirs] =
        take_turns([&mut gradient::<f64>(model), &mut interpreted(model), &mut gradient(by_hand)]);
    println!(
        "| {name} | {theirs:.1} | {ours:.1} | {:.2} | {slow:.1} | {:.2} |",
        ours / theirs,
        slow / theirs
    );
}

fn small(folder: &str) -> Fallible {
    println!(
        "| Model | By hand, ns | Closure, ns | Ratio | Interpreted, ns | Ratio |\n|---|--:|--:|--:|--:|--:|"
    );
    beside_hand_written("funnel", &funnel(10)?, &Funnel);
    beside_hand_written("eight schools", &eight_schools()?, &EightSchools);
    let garch = Posterior::load(folder, "garch-garch11")?;
    let by_hand = by_hand::Garch { y: garch.vector("y", "T")?, first_sd: garch.number("sigma1")? };
    beside_hand_written("garch11", &garch.model()?, &by_hand);
    let chain = Posterior::load(folder, "hmm_example-hmm_example")?;
    beside_hand_written(
        "hmm_example",
        &chain.model()?,
        &by_hand::HiddenMarkov { y: chain.vector("y", "N")? },
    );
    Ok(())
}

fn posteriors(folder: &str) -> Fallible {
    println!(
        "| Posterior | Build, ms | As written, ns | Collapsed, ns | Interpreted, ns | Eight lanes, ns |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for name in NAMES {
        let posterior = Posterior::load(folder, name)?;
        let (plain, (build, model)) =
            (without_collapsing(|| posterior.model())?, seconds(|| posterior.model()));
        let model = model?;
        by_hand::assert_same_gradient(&model, &plain);
        let [plain, ours, slow, lanes] = take_turns([
            &mut gradient::<f64>(&plain),
            &mut gradient::<f64>(&model),
            &mut interpreted(&model),
            &mut gradient::<Lanes>(&model),
        ]);
        println!("| {name} | {:.1} | {plain:.0} | {ours:.0} | {slow:.0} | {lanes:.0} |", 1e3 * build);
    }
    Ok(())
}

fn run() -> Fallible {
    // Cargo adds `--bench`.
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let rows = |text: &str| text.parse::<usize>().map_err(|_| USAGE);
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["small", folder] => small(folder),
        ["posteriors", folder] => posteriors(folder),
        [] | ["gaussian"] => large::gaussian(),
        ["logistic", count] => large::logistic(rows(count)?),
        ["normal", count] => large::normal_observations(rows(count)?),
        ["arrays", python] => arrays::beside_jax(python),
        ["process", count] => arrays::process_alone(rows(count)?),
        ["unrolling"] => arrays::unrolling(),
        ["series", python, steps] => series::beside_jax(python, rows(steps)?),
        ["odes", python] => odes::beside_diffrax(python),
        _ => Err(USAGE.into()),
    }
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
