//! Looking for modes: from the chains' starts, the tops of the density's parts, the dips along lines, and points at many widths.

use hmc_samplers::Streams;

use super::climber::{Climber, End, Summit};
use super::register::Register;
use super::{Peak, parts, scan};
use crate::conditional::Conditional;
use crate::rules::RULES;
use crate::start::Approach;
use crate::{Evaluator, Runaway, SLIGHT, Start, Target};

pub(super) struct Scout<'a> {
    climber: Climber<'a>,
    has_stopped: &'a dyn Fn() -> bool,
    register: Register,
    /// The points to climb from, last first.
    seeds: Vec<Approach>,
    /// The climbs since one last found a peak that matters.
    quiet: usize,
    /// Whether some line has had many dips.
    is_wiggly: bool,
}

impl<'a> Scout<'a> {
    pub(super) fn new(
        target: Target<'a>,
        first: &Approach,
        streams: Streams,
        has_stopped: &'a dyn Fn() -> bool,
    ) -> Self {
        let climber = Climber {
            target,
            evaluator: target.evaluator().impatient(&first.position),
            streams,
            held: Vec::new(),
        };
        Self {
            climber,
            has_stopped,
            register: Register::default(),
            seeds: Vec::new(),
            quiet: 0,
            is_wiggly: false,
        }
    }

    fn spent(&self) -> f64 {
        self.climber.evaluator.evaluations as f64
    }

    /// The gradients that it may take at the most: those of three short runs.
    fn limit(&self) -> f64 {
        self.climber.target.gradients_for(RULES.most_scouting_gradients, RULES.patient_work)
    }

    /// Those that it may take, given what it has found.
    fn allowance(&self) -> f64 {
        // A poor summit counts for half a mode.
        let further =
            (self.register.ranked().len().saturating_sub(1) as f64).max(0.5 * f64::from(self.is_rugged()));
        let first = self.climber.target.gradients_for(RULES.scouting_gradients, RULES.unnoticed_work);
        self.limit().min(
            first
                * if self.is_wiggly || self.may_have_more() {
                    f64::MAX
                } else {
                    (RULES.encouragement * further).max(1.0)
                },
        )
    }

    /// Whether too few climbs have failed to find another peak, for so many as there are.
    fn may_have_more(&self) -> bool {
        let peaks = self.register.ranked().len();
        peaks > RULES.most_modes || (self.quiet as f64) < RULES.encouragement * peaks.saturating_sub(1) as f64
    }

    /// Whether there is more than one summit, however light the others are.
    pub(super) fn is_rugged(&self) -> bool {
        self.register.entries.len() > 1
    }

    /// The entry to which `seed` leads, or else where it was lost.
    fn climb(&mut self, seed: Approach, in_all: f64) -> Result<usize, Vec<f64>> {
        match self.climber.climb(seed, self.register.places.iter().map(|place| &place.0), in_all) {
            End::Known(place) => Ok(self.register.places[place].1),
            End::Lost(point) => Err(point),
            End::Summit(summit) => {
                match Runaway::on_course(&mut |q| Some(self.climber.evaluator.value(q)), &summit.shape.centre)
                {
                    Some(_) => Err(summit.shape.centre),
                    None => Ok(self.file(summit.log_mass(), summit)),
                }
            }
        }
    }

    fn file(&mut self, log_mass: f64, summit: Summit) -> usize {
        let (known, number) =
            (self.register.entries.len(), self.register.file(summit, log_mass, &mut self.climber));
        if number == known && self.register.ranked().contains(&number) {
            self.quiet = 0;
        }
        number
    }

    /// Climbs from the best of the chains' starts. If that is lost it has gone down a neck, and the scales that took it
    /// furthest are held.
    pub(super) fn find_necks(&mut self, start: &Approach) {
        while let Err(point) = self.climb(start.clone(), self.allowance() + self.spent()) {
            let shifts = Vec::from_iter(
                self.climber.target.scales().map(|axis| (axis, (point[axis] - start.centre[axis]).abs())),
            );
            let (largest, held) =
                (shifts.iter().map(|shift| shift.1).fold(1.0, f64::max), self.climber.held.len());
            let necks = shifts.iter().filter(|shift| shift.1 > 0.5 * largest);
            self.climber.held.extend(necks.map(|&(axis, _)| (axis, start.centre[axis])));
            if self.climber.held.len() == held || self.spent() > self.allowance() {
                return;
            }
        }
    }

    /// Files a chain under the peak to which its `start` leads.
    pub(super) fn follow(&mut self, chain: u64, start: &Approach) {
        if let Ok(number) = self.climb(start.clone(), self.allowance() + self.spent()) {
            let entry = &mut self.register.entries[number];
            // With its scales held, a climb does not show where they would have gone.
            entry.chains.extend(self.climber.held.is_empty().then_some(chain));
            entry.is_given |= !start.level.is_finite();
        }
    }

    /// The dips of a line, if there is time to look at so many `lines`. Many dips are a sign that time will be well spent.
    fn dips(
        &mut self,
        potential: &mut dyn FnMut(&mut Evaluator<'_>, f64) -> f64,
        until: f64,
        lines: usize,
    ) -> Vec<scan::Dip> {
        let (spent, limit) = (self.spent(), self.limit());
        let is_many = |dips: usize| dips > RULES.line_points;
        let may_take =
            |points: usize, dips| spent + (points as f64) < if is_many(dips) { 0.5 * limit } else { until };
        if !may_take(RULES.octaves, 0) || (self.has_stopped)() {
            return Vec::new();
        }
        let density = (((until - spent) as usize) / (2 * RULES.octaves * lines)).clamp(1, RULES.line_points);
        let mut dips =
            scan::dips(&mut |offset| potential(&mut self.climber.evaluator, offset), density, &may_take);
        self.is_wiggly |= is_many(dips.len());
        dips.truncate(RULES.most_modes / 2);
        dips
    }

    /// Until when one kind of scan may go on: it has half of what is left.
    fn deadline(&self) -> f64 {
        0.5 * (self.spent() + self.allowance())
    }

    /// A hierarchy's density is highest in its neck whatever the data say. Its modes are those of its scales' marginal,
    /// and no climb would stay in them.
    fn scan_marginals(&mut self, number: usize) -> Option<()> {
        let (target, summit) = (self.climber.target, self.register.entries[number].summit.clone());
        (target.gradients_for(0.0, RULES.brief_work) > RULES.analysis_price).then_some(())?;
        let (hierarchy, centre) = (target.hierarchy()?, &summit.shape.centre);
        let map = Conditional::new(hierarchy, centre)?;
        let (mut scratch, until, log_mass) =
            (vec![0.0; map.scratch_len()], self.deadline(), self.register.entries[number].log_mass);
        for &axis in &hierarchy.scales {
            let mut at = |evaluator: &mut Evaluator<'_>, offset: f64| {
                let mut point = centre.clone();
                point[axis] += offset * summit.shape.scales[axis];
                let (point, excess) = map.newton_point(&point, &mut scratch);
                // Deeper, the map is only rough, and so is what it says of the marginal.
                (
                    if Conditional::is_deep(&scratch) { f64::INFINITY } else { evaluator.value(&point) },
                    excess,
                    point,
                )
            };
            let mut marginal = |evaluator: &mut Evaluator<'_>, offset: f64| {
                Some(at(evaluator, offset)).map_or(0.0, |it| it.0 + it.1)
            };
            let [below, here, above] =
                [-1.0, 0.0, 1.0].map(|offset| marginal(&mut self.climber.evaluator, offset));
            let mut dips = self.dips(&mut marginal, until, 1);
            // That of its own basin comes first: the nearest on the way down.
            dips.sort_by(|first, second| first.0.abs().total_cmp(&second.0.abs()));
            let home = dips.iter().position(|dip| dip.0 * (below - above) >= 0.0).filter(|_| dips.len() > 1);
            let Some(home) = home.map(|home| dips.remove(home)) else { continue };
            let (_, narrowing, _) = at(&mut self.climber.evaluator, home.0);
            for (offset, level) in [home].into_iter().chain(dips) {
                let (value, excess, point) = at(&mut self.climber.evaluator, offset);
                let mut seed = summit.seed(point);
                if offset != home.0 && (excess - narrowing).abs() < 2.0 {
                    self.seeds.push(seed);
                    continue;
                }
                seed.find_scales(&mut self.climber.evaluator, &mut self.climber.streams);
                let (found, log_mass) = (
                    Summit { shape: crate::affine::Affine::diagonal(seed.centre, seed.scales), value },
                    log_mass + here - level,
                );
                if !self.climber.is_smooth(&found) {
                    continue;
                }
                if offset != home.0 {
                    let other = self.file(log_mass, found);
                    self.register.entries[other].is_scanned = true;
                } else if level < here - 1.0 {
                    self.register.places.push((found.clone(), number));
                    (self.register.entries[number].summit, self.register.entries[number].log_mass) =
                        (found, log_mass);
                }
            }
        }
        Some(())
    }

    /// Makes seeds of the dips on the lines through a summit: along each axis, and the way that the other coordinates
    /// would follow it. Those of scales come first.
    fn scan_lines(&mut self, summit: &Summit) {
        let (shape, is_scale, until) = (&summit.shape, self.climber.target.is_scale(), self.deadline());
        let turn = |axis: usize| {
            (self.climber.streams.uniform() - f64::from(is_scale.get(axis) == Some(&true)), axis)
        };
        let (mut axes, mut found) = (Vec::from_iter((0..shape.centre.len()).map(turn)), Vec::new());
        axes.sort_by(|first, second| first.0.total_cmp(&second.0));
        for (done, (_, axis)) in axes.into_iter().enumerate() {
            if self.spent() > until {
                break;
            }
            let straight =
                Vec::from_iter((0..shape.centre.len()).map(|i| f64::from(i == axis) * shape.scales[i]));
            // Far out, the least slant makes the straight line so steep that it has no dip.
            let follows = |way: &[f64], i: usize| i != axis && way[i].abs() > SLIGHT * shape.scales[i];
            let slanting =
                Some(shape.regression_on(axis)).filter(|way| (0..way.len()).any(|i| follows(way, i)));
            for way in [straight].into_iter().chain(slanting) {
                let at = |offset: f64| {
                    Vec::from_iter(shape.centre.iter().zip(&way).map(|(x, way)| x + offset * way))
                };
                let dips = self.dips(
                    &mut |evaluator, offset| evaluator.value(&at(offset)),
                    until,
                    2 * (shape.centre.len() - done),
                );
                found.extend(dips.into_iter().filter(|dip| dip.0.abs() > 2.0).map(|dip| (dip.1, at(dip.0))));
            }
        }
        found.sort_by(|first, second| second.0.total_cmp(&first.0));
        self.seeds.extend(found.into_iter().map(|(_, centre)| summit.seed(centre)));
    }

    /// In turn about the origin, and about a `summit` in its own units with some coordinates left where they are. Narrow
    /// widths are the more likely.
    fn random_seed(&mut self, summit: &Summit) -> Approach {
        let (Climber { streams, .. }, m) = (&mut self.climber, summit.shape.centre.len());
        let exponent = streams.uniform().powi(2);
        if self.quiet.is_multiple_of(2) {
            return Approach::at((0..m).map(|_| RULES.widest.powf(exponent) * streams.normal()).collect());
        }
        let (width, share) =
            ((2.0 + exponent * RULES.octaves as f64).exp2(), 2.0 * (m as f64).powf(-streams.uniform()));
        let w = Vec::from_iter(
            (0..m).map(|_| if streams.uniform() < share { width * streams.normal() } else { 0.0 }),
        );
        let mut point = w.clone();
        summit.shape.position(&w, &mut point);
        summit.seed(point)
    }

    /// Goes on from these `hints` until nothing new turns up, or its allowance is spent.
    pub(super) fn explore(&mut self, hints: Vec<Approach>, first: &Approach) {
        let parts = parts::tops(self.climber.target, first, &mut self.climber.streams);
        self.seeds = hints.into_iter().rev().chain(parts).collect();
        while self.spent() < self.allowance() && !(self.has_stopped)() {
            let (ranked, entries) = (self.register.ranked(), &self.register.entries);
            let enough = RULES.quiet_climbs * ranked.len().max(1) * (1 + usize::from(self.is_rugged()));
            let seed = match (self.seeds.pop(), ranked.iter().find(|&&number| !entries[number].is_scanned)) {
                _ if ranked.len() > RULES.most_modes => return,
                (Some(seed), _) => seed,
                (None, Some(&number)) => {
                    self.register.entries[number].is_scanned = true;
                    let summit = self.register.entries[number].summit.clone();
                    (number == ranked[0]).then(|| self.scan_marginals(number));
                    self.scan_lines(&summit);
                    continue;
                }
                (None, None) if self.quiet < enough => {
                    let about = ranked.get((self.climber.streams.uniform() * ranked.len() as f64) as usize);
                    let start = || Summit {
                        shape: crate::affine::Affine::diagonal(first.centre.clone(), first.scales.clone()),
                        value: 0.0,
                    };
                    self.random_seed(&about.map_or_else(start, |&number| entries[number].summit.clone()))
                }
                (None, None) => return,
            };
            self.quiet += 1;
            _ = self.climb(seed, self.allowance());
        }
    }

    fn start_at(&mut self, summit: &Summit) -> Approach {
        let mut start = summit.seed(summit.shape.centre.clone());
        start.measure(&mut self.climber.evaluator, &mut self.climber.streams);
        start
    }

    /// The peaks that matter, heaviest first; and whether new ones were still turning up.
    pub(super) fn report(mut self) -> (Vec<Peak>, bool) {
        let (ranked, has_more, entries) =
            (self.register.ranked(), self.may_have_more(), std::mem::take(&mut self.register.entries));
        let peak = |number: usize| {
            let entry = &entries[number];
            Peak {
                start: Start(self.start_at(&entry.summit)),
                chains: entry.chains.clone(),
                is_given: entry.is_given,
            }
        };
        (ranked.into_iter().map(peak).filter(|peak| peak.start.0.level.is_finite()).collect(), has_more)
    }
}
