//! The summits found so far, each filed once.

use std::f64::consts::TAU;

use super::climber::{Climber, Summit};
use crate::rules::RULES;
use crate::start::propriety;

/// A summit, with what has become of it.
pub(super) struct Entry {
    pub(super) summit: Summit,
    pub(super) log_mass: f64,
    /// As in a [`Peak`](super::Peak).
    pub(super) chains: Vec<u64>,
    pub(super) is_given: bool,
    /// Whether the lines through it have been scanned.
    pub(super) is_scanned: bool,
}

#[derive(Default)]
pub(super) struct Register {
    pub(super) entries: Vec<Entry>,
    /// Places, each with the number of its entry. A ridge that bends has several.
    pub(super) places: Vec<(Summit, usize)>,
}

impl Register {
    /// Whether so much mass may matter beside the heaviest. Laplace's error grows with the dimension.
    fn matters(&self, log_mass: f64) -> bool {
        let margin = |entry: &Entry| RULES.negligible + (entry.summit.shape.centre.len() as f64).sqrt();
        self.entries.iter().all(|entry| log_mass >= entry.log_mass - margin(entry))
    }

    /// The numbers of the entries that matter, heaviest first.
    pub(super) fn ranked(&self) -> Vec<usize> {
        let mut numbers = Vec::from_iter(0..self.entries.len());
        numbers.sort_by(|&i, &j| self.entries[j].log_mass.total_cmp(&self.entries[i].log_mass));
        let heavy = numbers.partition_point(|&number| self.matters(self.entries[number].log_mass));
        let given = numbers[heavy..].iter().filter(|&&number| self.entries[number].is_given);
        numbers[..heavy].iter().chain(given).copied().collect()
    }

    /// Takes whole turns off each angle, which would otherwise have a mode in every turn.
    fn unwind(&self, point: &mut [f64], climber: &mut Climber<'_>) {
        let Some(first) = self.entries.first().map(|entry| &entry.summit.shape.centre) else { return };
        for (axis, x) in point.iter_mut().enumerate() {
            let turns = ((*x - first[axis]) / TAU).round();
            if turns != 0.0 && propriety::is_angle(&mut |q| Some(climber.evaluator.value(q)), first, axis) {
                *x -= turns * TAU;
            }
        }
    }

    /// The number of the entry that `summit` belongs to, which may be new.
    pub(super) fn file(&mut self, mut summit: Summit, log_mass: f64, climber: &mut Climber<'_>) -> usize {
        let (matters, mut passed) = (self.matters(log_mass), Vec::new());
        self.unwind(&mut summit.shape.centre, climber);
        let remoteness = |place: &&(Summit, usize)| {
            place.0.remoteness(&summit.shape.centre).min(summit.remoteness(&place.0.shape.centre))
        };
        let rivals =
            self.places.iter().filter(|place| matters && self.matters(self.entries[place.1].log_mass));
        let nearest = rivals
            .map(|place| (remoteness(&place), place))
            .min_by(|first, second| first.0.total_cmp(&second.0));
        let same = nearest
            .filter(|(_, place)| {
                climber.follow_ridge([&place.0, &summit], RULES.line_points / 2, &mut passed)
            })
            .map(|it| it.1.1);
        match same {
            Some(number) => self.places.extend(passed.into_iter().map(|place| (place, number))),
            None => self.entries.push(Entry {
                summit: summit.clone(),
                log_mass,
                chains: Vec::new(),
                is_given: false,
                is_scanned: false,
            }),
        }
        let number = same.unwrap_or(self.entries.len() - 1);
        if log_mass > self.entries[number].log_mass {
            (self.entries[number].summit, self.entries[number].log_mass) = (summit.clone(), log_mass);
        }
        self.places.push((summit, number));
        number
    }
}
