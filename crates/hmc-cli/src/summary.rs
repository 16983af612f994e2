//! Reading stored draws, and `hmc summary`.

use std::collections::HashMap;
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
    /// Summarise only the draws in the mode of this number
    #[arg(long, value_name = "K")]
    mode: Option<u8>,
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
    let (run, mut table) = arguments.draws.read()?;
    if let Some(mode) = arguments.mode {
        let absent = || format!("no draw is in mode {mode}: leave out `--mode` to see the run's modes");
        let own = run.summary_in_mode(mode).ok_or_else(absent)?;
        let rows: HashMap<_, _> = own.rows().iter().map(|row| (row.name(), row)).collect();
        table = Table::new(table.rows().iter().map(|row| rows[row.name()].clone()).collect());
    }
    let warnings = run.warnings();
    Ok((
        format!("{table}\n{}", run.printout(0, &warnings, crate::flag)),
        !arguments.strict || warnings.is_empty(),
    ))
}
