//! Reading stored draws, and `hmc summary`.

use std::error::Error;
use std::path::PathBuf;

use hmc_chains::{Run, Table};

#[derive(clap::Args)]
pub struct Draws {
    /// A run's folders, or its CSV files
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Show only these variables
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub variables: Vec<String>,
}

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    draws: Draws,
    /// Exit with the code 3 if there is a warning
    #[arg(long)]
    strict: bool,
}

impl Draws {
    /// With the summary of the chosen variables.
    pub fn read(&self) -> Result<(Run, Table), Box<dyn Error>> {
        let run = Run::read_files(&self.paths)?;
        if let Some(name) = self.variables.iter().find(|name| run.summary_of(&[name]).rows().is_empty()) {
            return Err(format!(
                "the draws have no variable {name:?}: leave out `--variables` to see their names"
            )
            .into());
        }
        let table = if self.variables.is_empty() { run.summary() } else { run.summary_of(&self.variables) };
        Ok((run, table))
    }
}

pub fn run(arguments: &Arguments) -> crate::Outcome {
    let (run, table) = arguments.draws.read()?;
    let warnings = run.warnings();
    Ok((
        format!("{table}\n{}", run.printout(0, &warnings, crate::flag)),
        !arguments.strict || warnings.is_empty(),
    ))
}
