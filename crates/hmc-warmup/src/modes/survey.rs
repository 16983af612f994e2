//! What is known of a target's modes before the chains start, and where each chain therefore starts.

use hmc_samplers::Streams;
use serde::{Deserialize, Serialize};

use super::Peak;
use super::scout::Scout;
use crate::rules::RULES;
use crate::start::{Approach, propriety};
use crate::{Hints, Start, Target};

/// The result of scouting.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Survey {
    /// The places that may have mass, heaviest first.
    pub peaks: Vec<Peak>,
    /// Whether there are other summits, in which a start may be caught.
    is_rugged: bool,
    /// The best of the chains' own starts.
    best: Option<Start>,
    /// Whether new peaks were still turning up when the scouts stopped.
    pub may_have_more: bool,
    /// An axis along which the density levels off behind a low barrier, and whether that is at its upper end.
    pub plateau: Option<(usize, bool)>,
}

impl Survey {
    /// From the first chains' `starts`, with their numbers. With no `hints`, nothing else is looked for.
    pub fn of(
        target: Target<'_>,
        starts: &[(u64, &Start)],
        hints: Option<&Hints>,
        streams: Streams,
        has_stopped: &dyn Fn() -> bool,
    ) -> Self {
        let best = starts
            .iter()
            .map(|start| start.1)
            .reduce(|best, next| if next.0.log_mass() > best.0.log_mass() { next } else { best });
        let (Some(Start(first)), Some(Hints { centre, draws })) = (best, hints) else {
            return Self { best: best.cloned(), ..Self::default() };
        };
        let (mut scout, mut evaluator) =
            (Scout::new(target, first, streams, has_stopped), target.evaluator().impatient(&first.position));
        scout.find_necks(first);
        starts.iter().for_each(|(chain, start)| scout.follow(*chain, &start.0));
        let mut draws = Vec::from_iter(draws.iter().map(|draw| (evaluator.value(draw), draw)));
        draws.sort_by(|first, second| first.0.total_cmp(&second.0));
        let points = centre.iter().chain(draws.iter().map(|draw| draw.1)).take(RULES.line_points);
        scout.explore(points.map(|point| Approach::at(point.clone())).collect(), first);
        let (is_rugged, (peaks, may_have_more)) = (scout.is_rugged(), scout.report());
        let heaviest = peaks.first().map_or(&first.position[..], |peak| peak.start.position());
        let plateau = propriety::plateau(&mut |q| Some(evaluator.value(q)), heaviest);
        Self { peaks, is_rugged, best: best.cloned(), may_have_more, plateau }
    }

    /// Whether there are several peaks, and few enough for each to have a pilot.
    pub fn wants_pilots(&self) -> bool {
        (2..=RULES.most_modes).contains(&self.peaks.len())
    }

    /// Where a chain that does not jump is to start, if it has found `own` alone. It leaves a mode with no mass, unless
    /// the user put it there. Among several with mass the chains are dealt out, so that R-hat shows whether they cross.
    pub fn start_of(&self, chain: u64, own: Start) -> Start {
        let better = match &self.peaks[..] {
            _ if !own.0.level.is_finite() => None,
            [only] if self.is_rugged && !only.chains.contains(&chain) => Some(&only.start),
            [] | [_] => self
                .best
                .iter()
                .chain(self.peaks.iter().map(|peak| &peak.start))
                .find(|it| it.0.eclipses(&own.0)),
            several => Some(&several[(chain % several.len() as u64) as usize].start),
        };
        better.cloned().unwrap_or(own)
    }
}
