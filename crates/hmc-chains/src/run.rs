//! The result of a run.

use std::fmt;
use std::path::Path;

use hmc_diagnostics::{Summary, Table};

use hmc_warmup::{Choice, Geometry};

use crate::columns::places_of;
use crate::draws::{ChainRecord, SAMPLER_COLUMNS, Storage};
use crate::files::{chain_of, reader};
use crate::{Cuts, Error, Warning, warning};

/// The draws of all chains, on the user's scale. Printing it gives the summary, the metric, the cuts and the
/// warnings.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    names: Vec<String>,
    chains: Vec<ChainRecord>,
    notes: Vec<Warning>,
    /// How many of the last names are of generated quantities, by which convergence is not judged.
    pub(crate) generated: usize,
}

fn number_of(path: &Path) -> Option<u64> {
    chain_of(path.file_name()?.to_str()?)
}

impl Run {
    pub(crate) fn new(names: Vec<String>, chains: Vec<ChainRecord>, notes: Vec<Warning>) -> Self {
        Self { names, chains, notes, generated: 0 }
    }

    /// Reads every `chain-K.csv` in a folder, such as those that the jobs of an array wrote. If there is none, it
    /// reads every CSV file, as CmdStan's.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let (folder, mut paths) = (folder.as_ref(), Vec::new());
        for entry in std::fs::read_dir(folder).map_err(Error::io(folder))? {
            paths.extend(
                Some(entry.map_err(Error::io(folder))?.path())
                    .filter(|path| path.extension().is_some_and(|it| it == "csv")),
            );
        }
        paths.sort_by_key(|path| (number_of(path), path.clone()));
        if paths.iter().any(|path| number_of(path).is_some()) {
            paths.retain(|path| number_of(path).is_some());
        }
        match paths.is_empty() {
            true => Err(Error::stored(
                folder,
                "it holds no file named like `chain-0.csv`: give the output folder of a run",
            )),
            false => Self::read_files(&paths),
        }
    }

    /// Reads these files of draws, which may be CmdStan's, as the chains of one run.
    pub fn read_files(paths: &[impl AsRef<Path>]) -> Result<Self, Error> {
        let mut run = Self::new(Vec::new(), Vec::new(), Vec::new());
        for (path, place) in paths.iter().map(AsRef::as_ref).zip(0..) {
            let chain = number_of(path).unwrap_or(place);
            let contents = reader::read_whole(path, chain, &run.names)?;
            if let Some(first) = run.chains.first().filter(|_| contents.names != run.names) {
                let problem = format!(
                    "its parameters are not those of chain {}: keep one run to a folder",
                    first.number()
                );
                return Err(Error::stored(path, problem));
            }
            (run.names, run.generated) = (contents.names, contents.generated);
            run.chains.push(contents.draws);
            run.notes.extend(contents.cut_short.then_some(Warning::CutShort { chain }));
        }
        let uneven = run.chains.windows(2).any(|pair| pair[0].draw_count() != pair[1].draw_count());
        run.notes.extend(uneven.then_some(Warning::Unfinished));
        Ok(run)
    }

    /// The names of the stored parameters and derived quantities.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The chains, in the order of their numbers.
    pub fn chains(&self) -> &[ChainRecord] {
        &self.chains
    }

    /// The kind of metric that the chains used, if all chose the same. [`ChainRecord::choice`] has
    /// each chain's, with its reason.
    pub fn geometry(&self) -> Option<Geometry> {
        match self.choices()[..] {
            [(choice, _)] => Some(choice.geometry()),
            _ => None,
        }
    }

    /// For each kind of metric, the first chain's choice of it and how many chains made it.
    fn choices(&self) -> Vec<(&Choice, usize)> {
        let mut kinds: Vec<(&Choice, usize)> = Vec::new();
        for choice in self.chains.iter().filter_map(ChainRecord::choice) {
            match kinds.iter_mut().find(|(kind, _)| kind.geometry() == choice.geometry()) {
                Some((_, count)) => *count += 1,
                None => kinds.push((choice, 1)),
            }
        }
        kinds
    }

    /// The draws of a parameter, or of a sampler's column such as `energy__`, chain by chain.
    /// `None` if there is no such name, or if draws were not kept.
    pub fn draws(&self, name: &str) -> Option<Vec<&[f64]>> {
        self.column(
            SAMPLER_COLUMNS
                .into_iter()
                .chain(self.names.iter().map(String::as_str))
                .position(|each| each == name)?,
        )
    }

    pub(crate) fn column(&self, index: usize) -> Option<Vec<&[f64]>> {
        self.chains.iter().map(|chain| chain.column(index)).collect()
    }

    /// Means, quantiles, effective sample sizes and R-hat, computed at each call.
    pub fn summary(&self) -> Table {
        self.summary_at(0..self.names.len())
    }

    /// The same for some of the names. An array's name stands for all its entries, and an unknown one for none.
    #[doc(hidden)]
    pub fn summary_of(&self, names: &[impl AsRef<str>]) -> Table {
        self.summary_at(names.iter().flat_map(|name| places_of(name.as_ref(), &self.names)))
    }

    /// The names by which convergence is judged.
    pub(crate) fn judged(&self) -> &[String] {
        &self.names[..self.names.len().saturating_sub(self.generated)]
    }

    fn summary_at(&self, places: impl Iterator<Item = usize>) -> Table {
        let summarise = |(index, name): (usize, &String)| match self.column(SAMPLER_COLUMNS.len() + index) {
            Some(chains) => Summary::of(name, &chains),
            None => {
                let running = self.chains.iter().filter_map(|chain| match &chain.storage {
                    Storage::Running(running) => Some(&running[index]),
                    Storage::Columns(_) => None,
                });
                Summary::of_running(name, &running.collect::<Vec<_>>())
            }
        };
        Table::new(places.map(|place| (place, &self.names[place])).map(summarise).collect())
    }

    /// The shares of trajectories that were cut short, by cause.
    pub fn cuts(&self) -> Cuts {
        Cuts::of(&self.chains)
    }

    /// The reasons not to trust these draws; empty if none was found.
    pub fn warnings(&self) -> Vec<Warning> {
        self.warnings_given(&self.summary_at(0..self.judged().len()))
    }

    fn warnings_given(&self, summary: &Table) -> Vec<Warning> {
        self.notes.iter().cloned().chain(warning::find(self, summary)).collect()
    }
}

impl fmt::Display for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.print(formatter, usize::MAX)
    }
}

impl Run {
    /// Its printout, with at most so many rows of the summary; not part of the API.
    #[doc(hidden)]
    pub fn abridged(&self, rows: usize) -> impl fmt::Display {
        fmt::from_fn(move |formatter| self.print(formatter, rows))
    }

    fn print(&self, formatter: &mut fmt::Formatter<'_>, rows: usize) -> fmt::Result {
        let shown = rows.min(self.names.len());
        let summary = self.summary_at(0..shown.max(self.judged().len()));
        if shown > 0 {
            writeln!(formatter, "{}", Table::new(summary.rows()[..shown].to_vec()))?;
            if shown < self.names.len() {
                writeln!(formatter, "… and {} more", self.names.len() - shown)?;
            }
        }
        let draws = self.chains.iter().map(ChainRecord::draw_count).sum::<u64>();
        let plural = if self.chains.len() == 1 { "" } else { "s" };
        write!(formatter, "\n{draws} draws from {} chain{plural}.", self.chains.len())?;
        match &self.choices()[..] {
            [] => {}
            [(choice, _)] => write!(formatter, "\nMetric: {choice}.")?,
            several => {
                let each = several.iter().map(|(choice, count)| format!("in {count} of the chains {choice}"));
                write!(formatter, "\nMetric: {}.", each.collect::<Vec<_>>().join("; "))?;
            }
        }
        if self.cuts().total() > 0.0 {
            write!(formatter, "\nTrajectories cut short: {}.", self.cuts())?;
        }
        self.warnings_given(&summary).iter().try_for_each(|warning| write!(formatter, "\nWarning: {warning}"))
    }
}
