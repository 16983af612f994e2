//! The result of a run.

use hmc_diagnostics::{Summary, Table};
use hmc_warmup::{Choice, Geometry, Repair};

use crate::columns::Known;
use crate::cuts::percent;
use crate::record::Storage;
use crate::schema::{Heading, places_of};
use crate::statistics::SAMPLER_COLUMNS;
use crate::{ChainRecord, Cuts, Schema, Warning};

/// Fewer trajectories than this may have met only an overflow.
const NOTABLE_WALL: f64 = 0.001;

/// The draws of all chains, on the user's scale. Printing it gives the summary, the metric, the cuts and the
/// warnings.
#[derive(Clone, Debug)]
pub struct Run {
    heading: Box<Heading>,
    chains: Vec<ChainRecord>,
    /// What was found in reading its files.
    pub(crate) of_files: Vec<Warning>,
    pub(crate) known: Box<Known>,
}

impl PartialEq for Run {
    fn eq(&self, other: &Self) -> bool {
        (self.names(), &self.chains, &self.of_files) == (other.names(), &other.chains, &other.of_files)
    }
}

impl Run {
    /// Of chains that were recorded under this heading.
    #[doc(hidden)]
    pub fn new(heading: Heading, chains: Vec<ChainRecord>) -> Self {
        let known = Box::new(Known::new(heading.schema.names.len()));
        Self { heading: Box::new(heading), chains, of_files: Vec::new(), known }
    }

    /// With so many threads for its summaries.
    #[doc(hidden)]
    pub fn judged_on(mut self, threads: Option<usize>) -> Self {
        self.known.threads = threads;
        self
    }

    /// What its chains have in common.
    #[doc(hidden)]
    pub fn heading(&self) -> &Heading {
        &self.heading
    }

    /// Its chains, without a copy of their draws.
    #[doc(hidden)]
    pub fn into_chains(self) -> Vec<ChainRecord> {
        self.chains
    }

    /// The stored variables, with their shapes and roles.
    pub fn schema(&self) -> &Schema {
        &self.heading.schema
    }

    /// The names of the stored parameters and derived quantities.
    pub fn names(&self) -> &[String] {
        self.schema().names()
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
        let mut names = SAMPLER_COLUMNS.into_iter().chain(self.names().iter().map(String::as_str));
        self.column(names.position(|each| each == name)?)
    }

    /// Of the stored column at this place.
    pub(crate) fn stored(&self, place: usize) -> Option<Vec<&[f64]>> {
        self.column(SAMPLER_COLUMNS.len() + place)
    }

    fn column(&self, index: usize) -> Option<Vec<&[f64]>> {
        self.chains.iter().map(|chain| chain.columns().get(index).map(Vec::as_slice)).collect()
    }

    /// Means, quantiles, effective sample sizes and R-hat.
    pub fn summary(&self) -> Table {
        self.table(0..self.names().len())
    }

    /// The same for some of the names. An array's name stands for all its entries, and an unknown one for none.
    #[doc(hidden)]
    pub fn summary_of(&self, names: &[impl AsRef<str>]) -> Table {
        self.table(names.iter().flat_map(|name| places_of(name.as_ref(), self.names())))
    }

    pub(crate) fn table(&self, places: impl Iterator<Item = usize>) -> Table {
        let places = Vec::from_iter(places);
        self.known.for_each(&places, |place| _ = self.summary_at(place));
        Table::new(places.into_iter().map(|place| self.summary_at(place).clone()).collect())
    }

    /// For each stored column, the first that has the same draws.
    pub(crate) fn originals(&self) -> &[usize] {
        self.known.originals(|place| self.stored(place))
    }

    pub(crate) fn summary_at(&self, place: usize) -> &Summary {
        let running = self.chains.iter().filter_map(|chain| match &chain.storage {
            Storage::Running(running, ..) => Some(&running[place]),
            Storage::Columns(_) => None,
        });
        let original = self.originals()[place];
        self.known.summaries[place].get_or_init(|| match self.stored(place) {
            _ if original != place => self.summary_at(original).named(&self.names()[place]),
            Some(chains) => Summary::of(&self.names()[place], &chains),
            None => Summary::of_running(&self.names()[place], &running.collect::<Vec<_>>()),
        })
    }

    /// The shares of trajectories that were cut short, by cause.
    pub fn cuts(&self) -> Cuts {
        let total = |cut: usize| self.chains.iter().map(|chain| chain.tally.cuts[cut]).sum();
        Cuts::from_counts(std::array::from_fn(total), self.draw_count())
    }

    pub(crate) fn draw_count(&self) -> u64 {
        self.chains.iter().map(ChainRecord::draw_count).sum()
    }

    /// Sentences that are no reason for distrust: about its model, and about a wall that lies across no
    /// coordinate, so that none of its `warnings` names it.
    #[doc(hidden)]
    pub fn remarks(&self, warnings: &[Warning]) -> Vec<String> {
        let (share, is_named) =
            (self.cuts().not_finite, warnings.iter().any(|it| matches!(it, Warning::Wall { .. })));
        let term =
            self.chains.iter().flat_map(|chain| &chain.notes.edges).find_map(|edge| edge.term.as_ref());
        let wall = term.filter(|_| !is_named && share >= NOTABLE_WALL);
        let wall =
            wall.map(|term| format!("{} of trajectories met a wall. Behind it: {term}.", percent(share)));
        self.chains.iter().take(1).flat_map(|chain| chain.notes.remarks.clone()).chain(wall).collect()
    }

    /// A sentence about the chains that went again, if any did.
    #[doc(hidden)]
    pub fn mended(&self) -> Option<String> {
        let repairs =
            Vec::from_iter(self.chains.iter().map(|chain| chain.notes.repair).filter(|it| it.attempts > 0));
        let most = repairs.iter().copied().reduce(|all, next| Repair {
            shortening: all.shortening.max(next.shortening),
            repetition: all.repetition.max(next.repetition),
            ..all
        })?;
        let bound = if repairs.iter().all(|it| it.to_string() == most.to_string()) { "" } else { "at most " };
        Some(format!(
            "Mended: {} of the chains dropped their first draws and went again, with {bound}{most}.",
            repairs.len()
        ))
    }

    /// A line each for its size, its metric, its mending, its modes, its cuts and those remarks.
    #[doc(hidden)]
    pub fn overview(&self, warnings: &[Warning]) -> Vec<String> {
        let plural = if self.chains.len() == 1 { "" } else { "s" };
        let mut lines =
            vec![format!("{} draws from {} chain{plural}.", self.draw_count(), self.chains.len())];
        match &self.choices()[..] {
            [] => {}
            [(choice, _)] => lines.push(format!("Metric: {choice}.")),
            several => {
                let each = several.iter().map(|(choice, count)| format!("in {count} of the chains {choice}"));
                lines.push(format!("Metric: {}.", each.collect::<Vec<_>>().join("; ")));
            }
        }
        lines.extend(self.mended());
        lines.extend(self.lines_of_modes());
        lines
            .extend((self.cuts().total() > 0.0).then(|| format!("Trajectories cut short: {}.", self.cuts())));
        lines.extend(self.remarks(warnings).iter().map(|remark| format!("Note: {remark}")));
        lines
    }
}
