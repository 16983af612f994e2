//! `cargo xtask test-r`.

use std::path::PathBuf;
use std::process::{Command, ExitCode};

use crate::checkout::{self, output_of};

#[derive(clap::Args)]
#[command(after_help = "It needs Rscript, with the packages brms, cmdstanr, extraDistr and RWiener.")]
pub struct Arguments {
    /// Fit only the brms models of these names
    names: Vec<String>,
    /// A real CmdStan, with which ten of the models are compared
    #[arg(long, value_name = "DIR")]
    real: Option<PathBuf>,
}

pub fn test(Arguments { names, real }: Arguments) -> crate::Outcome {
    let (folder, root) = (checkout::target()?.join("stand-in"), checkout::root());
    output_of(
        checkout::cargo()
            .args(["run", "--release", "--package", "hmc-cli", "cmdstan"])
            .arg(&folder)
            .current_dir(root),
    )?;
    let (real, mut has_passed) = (real.map(std::path::absolute).transpose()?.unwrap_or_default(), true);
    for script in ["cmdstanr.R", "brms.R"] {
        let mut command = Command::new("Rscript");
        command.arg(script).args(&names).env("CMDSTAN", &folder).env("REAL_CMDSTAN", &real);
        let status = command.current_dir(root.join("crates/hmc-cli/tests/r")).status();
        has_passed &= status.map_err(|error| format!("cannot run Rscript: {error}; install R"))?.success();
    }
    Ok(if has_passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
