//! One mode as its pilot has found it, and the modes that are copies of it.

use hmc_core::linalg::{add_scaled, dot};
use hmc_samplers::Streams;
use serde::{Deserialize, Serialize};

use super::Peak;
use super::relabelling::{Array, Relabelling};
use crate::rules::RULES;
use crate::sample::{means, spreads};
use crate::search::Blueprint;
use crate::search::fitting::Fitter;
use crate::start::Approach;
use crate::{Brief, Chart, Start, Stored, Target, Warmup};

/// What a pilot has learned of one mode.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Patch {
    pub(super) kernel: Stored,
    /// The chart for jumps, which must have the mode's centre as well as its shape.
    pub(super) blueprint: Blueprint,
    /// The pilot's last draw.
    pub(super) position: Vec<f64>,
    pub(super) log_weight: f64,
    /// If it is an exact copy of a mode, or has such copies: a number that they share, and the way from there.
    pub(super) original: Option<(usize, Relabelling)>,
    #[serde(skip)]
    draws: Vec<Vec<f64>>,
}

impl Patch {
    /// The most iterations of a pilot's warm-up, and its draws.
    pub const PILOT: (u64, u64) = (RULES.usual_draws / 2, RULES.window);

    /// Whether a pilot that has tried to leave its mode so often in so many iterations is in none of its own.
    pub fn leaks(leavings: u64, iterations: u64) -> bool {
        leavings as f64 > RULES.most_leaving * (iterations + RULES.window / 2) as f64
    }

    /// From a pilot's finished warm-up and its draws.
    pub fn new(brief: Brief<'_>, warmup: &Warmup<'_>, draws: &[Vec<f64>]) -> Option<Self> {
        let (kernel, position, mut fitter) =
            (warmup.store(), draws.last()?.clone(), Fitter::new(brief.target));
        let mut blueprint =
            kernel.blueprint().unwrap_or_else(|| Blueprint::of(Chart::identity(position.len()).affine));
        let before = blueprint.build(&brief)?;
        let sample = fitter.sample(&before, draws);
        let mut chart = fitter.fit(before.bend, sample.clone(), &before.affine, 1.0);
        // The mean slope says how far the draws' mean is off, and exactly so in a Gaussian.
        let (mut slope, mut step, mut centre) =
            (means(&sample.gradients), position.clone(), position.clone());
        (slope.len() == position.len()).then_some(())?;
        chart.affine.pull_back(&mut slope, &mut step);
        let mut back = vec![0.0; step.len()];
        add_scaled(-(step.len() as f64 / dot(&step, &step)).sqrt().min(1.0), &step, &mut back);
        chart.affine.position(&back, &mut centre);
        chart.affine.centre = centre;
        // The target over the chart's normal, which is the mode's mass wherever the two agree.
        let ratio = |(point, potential): (&Vec<f64>, &f64)| {
            let w = chart.affine.coordinates(point);
            chart.log_volume() - potential + 0.5 * dot(&w, &w)
        };
        let mut ratios = Vec::from_iter(sample.points.iter().zip(&sample.potentials).map(ratio));
        ratios.sort_by(f64::total_cmp);
        let log_weight = Some(ratios[ratios.len() / 2]).filter(|it| it.is_finite())?;
        blueprint.affine = chart.affine;
        Some(Self { kernel, blueprint, position, log_weight, original: None, draws: draws.to_vec() })
    }

    /// Whether it has mass beside these others.
    pub fn matters<'a>(&self, mut others: impl Iterator<Item = &'a Self>) -> bool {
        others.all(|other| self.log_weight > other.log_weight - RULES.negligible)
    }

    /// Finds whether it is a copy of one of these `others`, by a relabelling of the parameters' `arrays`.
    pub fn compare(&mut self, others: &mut [Self], target: Target<'_>, arrays: &[Array]) {
        let Some(model) = target.model else { return };
        let mut originals = others
            .iter_mut()
            .enumerate()
            .filter(|(at, it)| it.original.as_ref().is_none_or(|it| it.0 == *at));
        let found = originals.find_map(|(at, other)| {
            let way =
                Relabelling::between([&other.draws, &self.draws], arrays, (model, &mut target.evaluator()))?;
            other.original = Some((at, Relabelling::identity(model)));
            Some((other.log_weight, Some((at, way))))
        });
        (self.log_weight, self.original) = found.unwrap_or((self.log_weight, None));
    }

    /// A copy that none of these is, though two of their relabellings in turn lead to it.
    pub fn missing_copy(patches: &[Self], target: Target<'_>) -> Option<Peak> {
        let (model, copies) = (target.model?, patches.iter().filter_map(|it| it.original.as_ref()));
        let pairs = copies
            .clone()
            .flat_map(|first| copies.clone().filter(|it| it.0 == first.0).map(move |second| (first, second)));
        let mut products = pairs.map(|(first, second)| (first.0, first.1.then(&second.1)));
        let (original, way) = products.find(|product| copies.clone().all(|known| known != product))?;
        let image = |draw: &Vec<f64>| Relabelling::identity(model).carry(&way, draw, model);
        let draws = patches[original].draws.iter().map(image).collect::<Option<Vec<_>>>()?;
        let mut start = Approach { scales: spreads(&draws), ..Approach::at(means(&draws)) };
        start.measure(&mut target.evaluator(), &mut Streams::new(0, 0));
        (patches.len() < RULES.most_modes && start.level.is_finite()).then_some(Peak {
            start: Start(start),
            chains: Vec::new(),
            is_given: false,
        })
    }

    /// Whether these are all the orders of some parts, so that no more need be expected.
    pub fn are_all_orders(patches: &[Self]) -> bool {
        let mut factorials =
            (1..).scan(1, |product, parts| Some(*product * parts).inspect(|next| *product = *next));
        let is_copy = |patch: &Self| patch.original.as_ref().is_some_and(|it| it.0 == 0);
        patches.iter().all(is_copy)
            && factorials.find(|&orders| orders >= patches.len()) == Some(patches.len())
    }

    /// Puts the heaviest first, and makes their weights add up to one.
    pub fn arrange(patches: &mut [Self]) {
        patches.sort_by(|first, second| second.log_weight.total_cmp(&first.log_weight));
        let largest = patches.first().map_or(0.0, |first| first.log_weight);
        let total = largest + patches.iter().map(|it| (it.log_weight - largest).exp()).sum::<f64>().ln();
        patches
            .iter_mut()
            .for_each(|patch| (patch.log_weight, patch.draws) = (patch.log_weight - total, Vec::new()));
    }

    /// A rough estimate of its share of the mass, once it is arranged.
    pub fn weight(&self) -> f64 {
        self.log_weight.exp()
    }
}
