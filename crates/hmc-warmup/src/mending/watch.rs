//! Running sums from which a chain can tell that it is slow, and where its trajectories are cut.

use serde::{Deserialize, Serialize};

use crate::rules::RULES;

/// Of one series, whose values are about one in size.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Series {
    latest: f64,
    /// Of the batch that is being filled.
    partial: f64,
    squares: f64,
    /// Of the values from which a trajectory was cut.
    at_cuts: f64,
    /// The last batch's mean; and the sums of those means, of their squares and of their squared changes.
    last_mean: f64,
    means: f64,
    squared_means: f64,
    squared_changes: f64,
}

impl Series {
    #[inline(always)]
    fn add(&mut self, value: f64) {
        (self.latest, self.partial, self.squares) =
            (value, self.partial + value, self.squares + value * value);
    }

    fn close(&mut self, is_first: bool) -> f64 {
        let mean = std::mem::take(&mut self.partial) / RULES.batch as f64;
        self.squared_changes += if is_first { 0.0 } else { (mean - self.last_mean).powi(2) };
        (self.last_mean, self.means, self.squared_means) =
            (mean, self.means + mean, self.squared_means + mean * mean);
        mean
    }

    fn mean_and_variance(&self, batches: f64) -> (f64, f64) {
        let mean = self.means / batches;
        (mean, self.squares / (batches * RULES.batch as f64) - mean * mean)
    }

    /// That of the batches' means, which are taken for autoregressive.
    fn slowness(&self, batches: f64) -> f64 {
        let (mean, variance) = self.mean_and_variance(batches);
        let of_means = self.squared_means / batches - mean * mean;
        let memory = 1.0 - 0.5 * self.squared_changes / (batches * of_means);
        RULES.batch as f64 * of_means / variance * ((1.0 + memory) / (1.0 - memory)).max(1.0)
    }
}

/// One coordinate, measured from a running centre in units of its mean distance from that. It is clipped, as the ranks
/// are by which a run is judged.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Coordinate {
    centre: f64,
    /// The reciprocal of its unit.
    sharpness: f64,
    /// The signed distance, and its size.
    series: [Series; 2],
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Watch {
    /// The first draws give the centres and the units, and are not judged.
    prelude: Vec<Vec<f64>>,
    coordinates: Vec<Coordinate>,
    count: u64,
    cuts: u32,
}

impl Watch {
    pub(super) fn fits(&self, m: usize) -> bool {
        [0, m].contains(&self.coordinates.len()) && self.prelude.iter().all(|draw| draw.len() == m)
    }

    /// Takes a draw, and whether the trajectory that led to it `is_cut`.
    pub(super) fn add(&mut self, position: &[f64], is_cut: bool) {
        if self.coordinates.is_empty() {
            self.prelude.push(position.to_vec());
            if self.prelude.len() as u64 == RULES.batch {
                let prelude = std::mem::take(&mut self.prelude);
                let pairs = crate::sample::means(&prelude).into_iter().zip(crate::sample::spreads(&prelude));
                let new = |(centre, spread): (f64, f64)| Coordinate {
                    centre,
                    sharpness: spread.recip().min(crate::HUGE),
                    ..Default::default()
                };
                self.coordinates = pairs.map(new).collect();
            }
            return;
        }
        if is_cut {
            self.cuts += 1;
            self.coordinates.iter_mut().flat_map(|it| &mut it.series).for_each(|it| it.at_cuts += it.latest);
        }
        for (Coordinate { centre, sharpness, series }, x) in self.coordinates.iter_mut().zip(position) {
            let distance = ((x - *centre) * *sharpness).clamp(-RULES.clipping, RULES.clipping);
            series[0].add(distance);
            series[1].add(distance.abs());
        }
        self.count += 1;
        if self.count.is_multiple_of(RULES.batch) {
            let gain = 1.0 / (self.batches() + 1.0);
            for Coordinate { centre, sharpness, series } in &mut self.coordinates {
                let [signed, size] = series.each_mut().map(|it| it.close(self.count == RULES.batch));
                (*centre, *sharpness) =
                    (*centre + gain * signed / *sharpness, *sharpness / (1.0 + gain * (size - 1.0)));
            }
        }
    }

    fn batches(&self) -> f64 {
        (self.count / RULES.batch) as f64
    }

    /// Among so many series, the largest normal score that chance would give.
    fn chance(&self) -> f64 {
        (2.0 * (2.0 * self.coordinates.len() as f64).ln()).sqrt()
    }

    /// The slowness of the slowest series, and the least that it could be for all chance. An angle may circle for ever.
    pub(super) fn slowness(&self, is_angle: &mut dyn FnMut(usize) -> bool) -> (f64, f64) {
        let of = |it: &Coordinate| it.series.iter().map(|it| it.slowness(self.batches())).fold(1.0, f64::max);
        let mut each = Vec::from_iter(self.coordinates.iter().map(of).enumerate());
        each.sort_by(|first, second| second.1.total_cmp(&first.1));
        let largest =
            each.into_iter().find(|it| it.1 <= RULES.slow || !is_angle(it.0)).map_or(1.0, |it| it.1);
        (largest, largest * (-2.0 * self.chance() / self.batches().sqrt()).exp())
    }

    /// Whether the cut trajectories left from an unusual place, beyond chance.
    pub(super) fn do_cuts_gather(&self) -> bool {
        let cuts = f64::from(self.cuts);
        let is_unusual = |series: &Series| {
            let (mean, variance) = series.mean_and_variance(self.batches());
            let shift = (series.at_cuts / cuts - mean).abs() / variance.sqrt();
            shift > 1.0 && shift * cuts.sqrt() > 1.0 + self.chance()
        };
        self.cuts > 2 && self.coordinates.iter().flat_map(|it| &it.series).any(is_unusual)
    }
}

#[cfg(test)]
mod tests {
    use hmc_samplers::Streams;

    use super::*;

    /// Of 50 coordinates in odd units, of which the first has this `memory`.
    fn watch(memory: f64, is_cut_from: impl Fn(&[f64]) -> bool) -> Watch {
        let (mut streams, mut point, mut watch) =
            (Streams::<f64>::new(1, 0), vec![0.0; 50], Watch::default());
        for _ in 0..1000 {
            let is_cut = is_cut_from(&point);
            let first = memory * point[0] + (1.0 - memory * memory).sqrt() * streams.normal();
            point = [first].into_iter().chain((1..50).map(|_| streams.normal())).collect();
            watch.add(&Vec::from_iter(point.iter().map(|x| 1e6 + 1e-3 * x)), is_cut);
        }
        watch
    }

    #[test]
    fn one_slow_coordinate_is_told_from_the_chance_of_many() {
        let [quick, slow] = [0.0, 0.9].map(|memory| watch(memory, |_| false).slowness(&mut |_| false).1);
        assert!(quick < 2.0 && slow > 6.0, "{quick} and {slow}");
    }

    #[test]
    fn cuts_at_one_end_gather_and_scattered_ones_do_not() {
        assert!(watch(0.0, |point| point[7] > 2.3).do_cuts_gather());
        assert!(!watch(0.0, |point| (1e4 * point[7]).fract() > 0.95).do_cuts_gather());
    }
}
