//! `cargo xtask bench`.

use std::path::PathBuf;
use std::process::ExitCode;

use hmc_comparison::Options;

use crate::checkout;

#[derive(clap::Args)]
#[command(after_help = "Exit status: 1 if one of our answers is wrong, 2 on an error.")]
pub struct Arguments {
    /// Run only these cases, such as well-one-chain or torus-one-chain
    #[arg(value_name = "CASE")]
    cases: Vec<String>,
    /// Also run Mici and BlackJAX, installing them under target/peers
    ///
    /// To use a Python that already has benches/peers/requirements.txt, name it in HMC_BENCH_PYTHON.
    #[arg(long)]
    peers: bool,
    /// Make every run a tenth as long, to try the benchmark out
    #[arg(long)]
    quick: bool,
    /// Where to write bench.csv and bench.md [default: target/bench]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(Arguments { cases, peers, quick, out }: Arguments) -> crate::Outcome {
    let target = checkout::target()?;
    let out = out.unwrap_or_else(|| target.join("bench"));
    let options = Options { cases, peers, quick, out, checkout: checkout::root().into(), target };
    let report =
        hmc_comparison::run(&options, |case, implementation| eprintln!("timing {case}: {implementation}"))?;
    print!("{report}");
    eprintln!("wrote bench.csv and bench.md in {}", options.out.display());
    Ok(if report.ours_are_right() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
