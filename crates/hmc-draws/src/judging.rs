//! Finding the reasons not to trust a run. They do not depend on what was stored, or on how it was kept.

use std::borrow::Cow;
use std::collections::HashSet;

use hmc_diagnostics::{RunningStatistics, Summary};

use crate::gathering::{self, Ends};
use crate::notes::{Findings, Notes, Occurrences};
use crate::record::Storage;
use crate::sketch::Sketch;
use crate::warning::{LARGEST_R_HAT, SMALLEST_ESS};
use crate::{ChainRecord, Cut, Mode, Role, Run, Warning};

const MOST_FAILED: f64 = 0.3;
const MOST_DIVERGED: f64 = 0.001;
/// Far more trajectories reach a depth than draws do, so below this no run would notice the missing mass.
const MOST_TOO_DEEP: f64 = 0.0005;
const MOST_AT_MAX_DEPTH: f64 = 0.1;
/// A well-scaled metric allows steps of order one.
const SMALLEST_STEP: f64 = 1e-3;
const LONGEST_PAUSE: u64 = 100;
const SMALLEST_E_BFMI: f64 = 0.2;
/// Chains are far apart if their mean log-densities differ by this many times their two spreads.
const DENSITY_GAP: f64 = 2.0;
const FEWEST_DRAWS: u64 = 20;
/// A computed column that varies by less than this share of its size is constant but for rounding.
const ROUNDING: f64 = 1e-14;
/// A whole column that leaves its usual value in fewer draws than this marks a rare event.
const RARE: f64 = 0.01;
/// Ranking is dear, so among more generated columns only this many are ranked: those that mix worst.
const MOST_GENERATED: usize = 200;

/// How one column mixes.
struct Judged<'a> {
    summary: Cow<'a, Summary>,
    role: Role,
    is_rare: bool,
    ess: f64,
}

impl<'a> Judged<'a> {
    fn new(summary: Cow<'a, Summary>, (role, is_whole): (Role, bool), draws: Option<&[&[f64]]>) -> Self {
        let is_rare = draws.map_or(is_whole && summary.sd().powi(2) < RARE, |chains| {
            let all = || chains.iter().copied().flatten();
            let unusual = || all().filter(|&&x| x != summary.median()).count() as f64;
            all().all(|x| x.fract() == 0.0) && unusual() < RARE * all().count() as f64
        });
        Self { ess: summary.ess_bulk().min(summary.ess_tail()), summary, role, is_rare }
    }

    /// Whether it says nothing of chains that move: it is constant by construction, a rare event, or not finite.
    fn is_idle(&self) -> bool {
        let (mean, rounding) =
            (self.summary.mean(), if self.role == Role::Parameter { 0.0 } else { ROUNDING });
        self.is_rare || !mean.is_finite() || self.summary.sd() <= rounding * mean.abs()
    }
}

/// Every column that is judged, and where cuts gather in them.
#[derive(Default)]
struct Evidence<'a> {
    columns: Vec<Judged<'a>>,
    ends: Ends,
}

impl<'a> Evidence<'a> {
    fn of(run: &'a Run) -> Self {
        let (mut evidence, chains, kinds) = (Self::default(), run.chains(), &run.schema().kinds);
        // A copy of a column says no more than the first.
        let is_new =
            |&place: &usize| run.originals()[place] == place || kinds[run.originals()[place]] != kinds[place];
        let mut places: Vec<usize> = (0..kinds.len()).filter(is_new).collect();
        let unkept = chains.iter().filter_map(|chain| match &chain.storage {
            Storage::Running(_, watched, sketch) => Some((watched, sketch)),
            Storage::Columns(_) => None,
        });
        if let Some((watched, _)) = unkept.clone().next() {
            let watched: HashSet<_> = watched.iter().collect();
            places.retain(|place| !watched.contains(place));
            evidence.add_sketches(unkept.map(|(_, sketch)| sketch).collect());
        } else if places.iter().filter(|&&place| kinds[place].0 == Role::Generated).count() > MOST_GENERATED {
            let generated =
                places.split_off(places.partition_point(|&place| kinds[place].0 != Role::Generated));
            let sizes =
                run.known.for_each(&generated, |place| rough_ess(&run.stored(place).unwrap_or_default()));
            let mut ranked = Vec::from_iter(sizes.into_iter().zip(generated));
            ranked.sort_unstable();
            places.extend(ranked[..MOST_GENERATED].iter().map(|it| it.1));
        }
        run.known.for_each(&places, |place| _ = run.summary_at(place));
        // A draw's statistics tell of the trajectory that left the draw before.
        let cuts = |chain: &ChainRecord| chain.statistics().skip(1).map(|draw| draw.cut()).collect();
        let cuts: Vec<Vec<Option<Cut>>> = chains.iter().map(cuts).collect();
        for place in places {
            let draws = run.stored(place);
            let column = Judged::new(Cow::Borrowed(run.summary_at(place)), kinds[place], draws.as_deref());
            evidence.add(column, &draws.unwrap_or_default(), &cuts);
        }
        evidence.add_sketches(chains.iter().map(|chain| &chain.notes.unstored).collect());
        // Of equals the first is named, and parameters come before what is derived from them.
        evidence.columns.sort_by_key(|column| column.role as u8);
        evidence
    }

    fn add(&mut self, column: Judged<'a>, draws: &[&[f64]], cuts: &[impl AsRef<[Option<Cut>]>]) {
        if column.role != Role::Generated {
            self.ends.add(column.summary.name(), draws, cuts);
        }
        self.columns.push(column);
    }

    fn add_sketches(&mut self, mut sketches: Vec<&'a Sketch>) {
        let Some(schema) = sketches.iter().map(|it| it.schema()).max_by_key(|it| it.names.len()) else {
            return;
        };
        sketches.retain(|sketch| sketch.schema() == schema);
        let cuts: Vec<_> = sketches.iter().map(|sketch| &sketch.cuts).collect();
        let stride = sketches.iter().map(|sketch| sketch.stride()).min().unwrap_or(1);
        for (place, name) in schema.names.iter().enumerate() {
            let draws: Vec<Vec<f64>> = sketches.iter().map(|sketch| sketch.column(place)).collect();
            let draws: Vec<&[f64]> = draws.iter().map(Vec::as_slice).collect();
            let mut column =
                Judged::new(Cow::Owned(Summary::of(name, &draws)), schema.kinds[place], Some(&draws));
            // If those held are nearly independent, the draws between them add to their number.
            if stride > 1 && 3.0 * column.ess > draws.iter().map(|chain| chain.len() as f64).sum() {
                column.ess *= 2.0;
            }
            self.add(column, &draws, &cuts);
        }
    }
}

/// From batches, with no ranks. A column that has none comes last.
fn rough_ess(chains: &[&[f64]]) -> u64 {
    let running = |chain: &&[f64]| {
        let mut running = RunningStatistics::default();
        chain.iter().for_each(|&x| running.add(x));
        running
    };
    let running: Vec<_> = chains.iter().map(running).collect();
    Summary::of_running("", &running.iter().collect::<Vec<_>>()).ess_bulk().min(f64::MAX) as u64
}

/// The column with the largest `badness`, NaN being the largest of all.
fn worst<'a>(columns: &[&'a Judged<'a>], badness: impl Fn(&Judged<'_>) -> f64) -> Option<&'a Judged<'a>> {
    let key = |column: &Judged<'_>| if badness(column).is_nan() { f64::INFINITY } else { badness(column) };
    columns.iter().copied().rev().max_by(|a, b| key(a).total_cmp(&key(b)))
}

fn unequal_densities(chains: &[ChainRecord]) -> Option<Warning> {
    let long = chains.iter().filter(|chain| chain.draw_count() >= FEWEST_DRAWS);
    let levels =
        long.map(|chain| (chain.number(), chain.tally.log_density.mean(), chain.tally.log_density.sd()));
    let (highest, best, spread) = levels.clone().max_by(|first, second| first.1.total_cmp(&second.1))?;
    let is_apart = |&(_, mean, sd): &(u64, f64, f64)| best - mean > 1.0 + DENSITY_GAP * (spread + sd);
    let lower: Vec<_> = levels.filter(is_apart).map(|(chain, mean, _)| (chain, best - mean)).collect();
    (!lower.is_empty()).then_some(Warning::UnequalDensities { lower, highest })
}

impl Notes {
    /// The warning for the draws whose generated quantities failed, if any did.
    pub fn failed_quantities(self) -> Option<Warning> {
        Some(Warning::NotGenerated { reason: self.not_generated.first?, draws: self.not_generated.draws })
    }
}

impl Run {
    /// If the modes' weights are in doubt. Without jumps, that is if the chains, which began in several, `disagree`.
    fn doubt_about_modes(
        &self,
        Findings { peaks, weights, may_have_more, .. }: &Findings,
        disagree: bool,
    ) -> Option<Warning> {
        let (modes, draws) = (self.modes(), self.draw_count() as f64);
        // Of a run that is merely short, `LowEss` tells.
        let is_rough = |mode: &Mode| {
            mode.ess < SMALLEST_ESS.min(0.1 * draws) && mode.weight.min(1.0 - mode.weight) > RARE
        };
        let is_missed = |(number, weight): (u8, &f64)| {
            let is_visited = self.chains().iter().any(|it| {
                it.tally.visits.get(usize::from(number)).is_some_and(|it| it.log_density.count() > 0)
            });
            !is_visited && weight * draws > RARE * SMALLEST_ESS * FEWEST_DRAWS as f64
        };
        let has_jumps = !weights.is_empty() || !modes.is_empty();
        let is_unmixed = match has_jumps {
            true => modes.iter().any(is_rough) || (0..=u8::MAX).zip(weights).any(is_missed),
            false => *peaks > 1 && (disagree || self.chains().len() == 1),
        };
        match *may_have_more {
            true if is_unmixed || has_jumps => {
                Some(Warning::ManyModes { found: if has_jumps { weights.len() } else { *peaks } })
            }
            _ => is_unmixed.then_some(Warning::UnmixedModes { found: modes.len().max(*peaks), has_jumps }),
        }
    }

    /// The reasons not to trust these draws; empty if none was found.
    pub fn warnings(&self) -> Vec<Warning> {
        let (chains, cuts, Evidence { columns, ends }) = (self.chains(), self.cuts(), Evidence::of(self));
        let share = |count: &dyn Fn(&ChainRecord) -> u64| {
            chains.iter().map(count).sum::<u64>() as f64 / self.draw_count() as f64
        };
        let (failed, longest) =
            (share(&ChainRecord::failed_away_from_walls), share(&|it| it.tally.at_max_depth));
        let occurrences = |of: fn(&Notes) -> &Occurrences| {
            let all = chains.iter().map(|chain| of(&chain.notes));
            Some((all.clone().find_map(|it| it.first.clone())?, all.map(|it| it.draws).sum()))
        };
        let is_uneven = chains.windows(2).any(|pair| pair[0].draw_count() != pair[1].draw_count());
        let have_moved = chains.iter().all(|chain| chain.draw_count() == 0 || chain.outcomes().accepted > 1);
        let varying: Vec<_> = columns.iter().filter(|column| !(have_moved && column.is_idle())).collect();
        let is_stuck = |chain: &&ChainRecord| {
            chain.tally.most_rejections_in_a_row >= LONGEST_PAUSE.min(chain.draw_count().max(10))
        };
        let computed = columns.iter().filter(|column| column.role != Role::Generated);
        let wall = gathering::of_walls(self, computed.map(|column| &*column.summary));
        let gathered = ends.warning(wall.is_some());
        let high_r_hat = worst(&varying, |column| column.summary.r_hat())
            .map(|column| (column.summary.name().to_owned(), column.summary.r_hat()))
            .filter(|&(_, r_hat)| r_hat > LARGEST_R_HAT || r_hat.is_nan());
        let findings = chains
            .iter()
            .map(|chain| &chain.notes.findings)
            .max_by_key(|it| it.peaks)
            .cloned()
            .unwrap_or_default();
        let found = [
            (is_uneven || chains.iter().any(|chain| chain.notes.is_unfinished))
                .then_some(Warning::Unfinished),
            self.doubt_about_modes(&findings, high_r_hat.is_some()),
            findings.plateau.map(|(name, is_upper)| Warning::Plateau { name, is_upper }),
            unequal_densities(chains),
            occurrences(|it| &it.not_generated)
                .map(|(reason, draws)| Warning::NotGenerated { reason, draws }),
            occurrences(|it| &it.not_a_number).map(|(name, draws)| Warning::NotANumber { name, draws }),
            high_r_hat.map(|(name, r_hat)| Warning::HighRHat { name, r_hat }),
            worst(&varying, |column| -column.ess)
                .filter(|column| column.ess < SMALLEST_ESS)
                .map(|column| Warning::LowEss { name: column.summary.name().to_owned(), ess: column.ess }),
            (failed > MOST_FAILED).then_some(Warning::FailedSolves { fraction: failed }),
            (cuts.diverged > MOST_DIVERGED).then_some(Warning::Divergences { fraction: cuts.diverged }),
            wall,
            gathered,
            (cuts.slope_not_finite > 0.0)
                .then_some(Warning::SlopeNotFinite { fraction: cuts.slope_not_finite }),
            (cuts.doubles_ran_out > MOST_TOO_DEEP).then(|| Warning::DoublesRanOut {
                end: chains.iter().find_map(|chain| chain.notes.neck.clone()),
                fraction: cuts.doubles_ran_out,
            }),
            (cuts.model_not_solved > MOST_DIVERGED).then(|| Warning::ModelNotSolved {
                term: chains.iter().find_map(|chain| chain.notes.unsolved.clone()),
                fraction: cuts.model_not_solved,
            }),
            (longest > MOST_AT_MAX_DEPTH).then_some(Warning::MaxDepth { fraction: longest }),
            (chains.iter().find(|chain| chain.step_size() < SMALLEST_STEP))
                .map(|chain| Warning::CollapsedStep { chain: chain.number(), step_size: chain.step_size() }),
            (chains.iter().find(is_stuck)).map(|chain| Warning::Stuck {
                chain: chain.number(),
                draws: chain.tally.most_rejections_in_a_row,
            }),
            (chains.iter().find(|chain| !self.heading().keeps_momentum && chain.e_bfmi() < SMALLEST_E_BFMI))
                .map(|chain| Warning::LowEBfmi { chain: chain.number(), e_bfmi: chain.e_bfmi() }),
        ];
        self.of_files.iter().cloned().chain(found.into_iter().flatten()).collect()
    }
}
