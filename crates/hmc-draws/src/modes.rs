//! The modes that a run has visited: their weights, where they lie, and whether they are copies of each other.

use std::fmt;

use hmc_diagnostics::{Moments, Summary, Table};

use crate::statistics::{MODE, SAMPLER_COLUMNS};
use crate::visits::Visits;
use crate::{Role, Run};

/// A mode is placed by so many of the parameters that set it apart most, and a printout lists so many modes.
const PLACING: usize = 3;
const LISTED: usize = 12;

/// One of several modes. It prints as its weight and its place.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// Its number in the column `mode__`, from 1.
    pub number: u8,
    /// The share of the draws that lie in it.
    pub weight: f64,
    /// The Monte Carlo standard error of that.
    pub error: f64,
    /// The stored parameters that set it apart most, with their means there.
    pub place: Vec<(String, f64)>,
    /// The first mode of which it is a relabelling or a mirror image, if there is one.
    pub copy_of: Option<u8>,
    /// The effective sample size of its weight.
    pub(crate) ess: f64,
}

impl fmt::Display for Mode {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { number, weight, error, place, .. } = self;
        let decimals =
            (1.0 - error.max(f64::EPSILON).log10()).max(2.0).min(weight.log10().abs() + 2.0).ceil() as usize;
        write!(formatter, "mode {number}: weight {weight:.decimals$} ± {error:.decimals$}")?;
        let rounded = |mean: f64| format!("{mean:.3e}").parse().unwrap_or(mean);
        let place = place.iter().map(|(name, mean)| format!("{name} = {:?}", rounded(*mean)));
        place
            .reduce(|all, next| format!("{all}, {next}"))
            .map_or(Ok(()), |place| write!(formatter, ", about {place}"))
    }
}

/// Whether two means agree, to within a standard deviation.
fn agree((first, sd): (f64, f64), second: &Moments) -> bool {
    (first - second.mean()).abs() <= sd.max(second.sd())
}

/// Whether they are equally high, and each parameter of one has the value of some parameter of the other, or its
/// negative, or its complement to one. `parameters` are the columns to compare.
fn are_copies(first: &Visits, second: &Visits, parameters: usize) -> bool {
    let has_a_twin = |own: &Moments| {
        let images = [own.mean(), -own.mean(), 1.0 - own.mean()];
        let is_alike = |other: &&Moments| other.sd() <= 2.0 * own.sd() && own.sd() <= 2.0 * other.sd();
        second.columns[..parameters]
            .iter()
            .filter(is_alike)
            .any(|other| images.iter().any(|&it| agree((it, own.sd()), other)))
    };
    let (one, other) = (&first.log_density, &second.log_density);
    let mut moved = first.columns[..parameters]
        .iter()
        .zip(&second.columns)
        .filter(|(own, other)| !agree((own.mean(), own.sd()), other));
    (one.mean() - other.mean()).abs() < 2.0 * (one.standard_error() + other.standard_error()) + 0.1 * one.sd()
        && moved.all(|(own, _)| has_a_twin(own))
}

impl Run {
    /// The modes in which it has draws, by their numbers, unless all are in one.
    pub fn modes(&self) -> Vec<Mode> {
        let (names, parameters) = (self.names(), self.schema().count(Role::Parameter));
        let count = self.chains().iter().map(|chain| chain.tally.visits.len()).max().unwrap_or(0);
        let pooled = |at: usize| {
            let mut all = Visits::never(0, names.len());
            let mut indicators = Vec::new();
            for chain in self.chains() {
                let own = chain
                    .tally
                    .visits
                    .get(at)
                    .cloned()
                    .unwrap_or_else(|| Visits::never(chain.draw_count(), names.len()));
                all.log_density.merge(&own.log_density);
                all.columns.iter_mut().zip(&own.columns).for_each(|(all, own)| all.merge(own));
                indicators.push(own.is_there);
            }
            (at as u8 + 1, all, Summary::of_running("", &Vec::from_iter(&indicators)))
        };
        let visited = Vec::from_iter((0..count).map(pooled).filter(|mode| mode.1.log_density.count() > 0));
        let spread = |place: usize| {
            let (means, variances) = visited
                .iter()
                .map(|it| &it.1.columns[place])
                .map(|it| (it.mean(), it.variance().max(0.0)))
                .unzip::<_, _, Vec<_>, Vec<_>>();
            (means.into_iter().collect::<Moments>().variance() / variances.iter().sum::<f64>()).max(0.0)
        };
        let mut places = Vec::from_iter((0..parameters).map(|place| (spread(place), place)));
        places.sort_by(|first, second| second.0.total_cmp(&first.0));
        let telling =
            places.iter().take(PLACING).filter(|place| place.0 * LISTED as f64 >= places[0].0.min(1.0));
        let mut telling = Vec::from_iter(telling.map(|place| place.1));
        telling.sort_unstable();
        let mode = |(number, visits, share): &(u8, Visits, Summary)| Mode {
            number: *number,
            weight: share.mean(),
            error: share.mcse_mean(),
            place: telling
                .iter()
                .map(|&place| (names[place].clone(), visits.columns[place].mean()))
                .collect(),
            copy_of: visited
                .iter()
                .take_while(|it| it.0 < *number)
                .find(|it| parameters > 0 && are_copies(visits, &it.1, parameters))
                .map(|it| it.0),
            ess: share.ess_bulk(),
        };
        if visited.len() > 1 { visited.iter().map(mode).collect() } else { Vec::new() }
    }

    /// The summary of the draws in the mode of this number, as one chain. `None` if it has none, or they were not kept.
    pub fn summary_in_mode(&self, number: u8) -> Option<Table> {
        let modes = self.draws(SAMPLER_COLUMNS[MODE])?.concat();
        let row = |(place, name): (usize, &String)| {
            let draws = self.stored(place)?.concat().into_iter().zip(&modes);
            let draws = Vec::from_iter(draws.filter(|draw| *draw.1 == f64::from(number)).map(|draw| draw.0));
            (!draws.is_empty()).then(|| Summary::of(name, &[draws]))
        };
        self.names().iter().enumerate().map(row).collect::<Option<_>>().map(Table::new)
    }

    /// A heading and a line for each mode; nothing if there is one.
    #[doc(hidden)]
    pub fn lines_of_modes(&self) -> Vec<String> {
        let mut modes = self.modes();
        modes.sort_by(|first, second| second.weight.total_cmp(&first.weight));
        let copies = modes.iter().filter(|mode| mode.copy_of.is_some()).count();
        let are_all_copies = copies + 1 == modes.len();
        let heading = match modes.len() {
            0 => return Vec::new(),
            count if are_all_copies => format!(
                "There are {count} modes, which are relabellings or mirror images of each other. The summary pools them, so read that of one."
            ),
            count => format!("There are {count} modes, which the summary pools."),
        };
        let line = |mode: &Mode| match mode.copy_of.filter(|_| !are_all_copies) {
            Some(original) => format!("  {mode}; a relabelling or a mirror image of mode {original}"),
            None => format!("  {mode}"),
        };
        let rest = (modes.len() > LISTED).then(|| format!("  … and {} lighter ones", modes.len() - LISTED));
        [heading].into_iter().chain(modes.iter().take(LISTED).map(line)).chain(rest).collect()
    }
}
