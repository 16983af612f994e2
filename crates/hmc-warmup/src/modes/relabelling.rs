//! Finding the permutation of the parameters, with changes of sign, that takes one mode exactly to another.
//!
//! A jump between charts is rejected once hundreds of coordinates are each a little skewed. But modes in so many
//! dimensions are nearly always relabellings of a mixture's parts, or factors with the other sign. The labels are
//! guessed from the modes' means, along the arrays' short axes, and the guess is kept only if it leaves V as it is.

use hmc_models::Model;
use serde::{Deserialize, Serialize};

use crate::rules::RULES;
use crate::sample::{means, spreads};
use crate::{Evaluator, SLIGHT};

/// An array of parameters: its shape, and the place of each entry, with the last index running fastest.
pub type Array = (Vec<usize>, Vec<usize>);

/// For each parameter, the place of the one whose value it takes, and the sign.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Relabelling(Vec<(usize, f64)>);

/// For each label, the one that it comes from, and the sign.
type Labels = Vec<(usize, f64)>;

/// The means of the parameters in two modes, and their spreads in the second.
struct Means {
    from: Vec<f64>,
    to: Vec<f64>,
    spreads: Vec<f64>,
}

impl Means {
    fn misfit(&self, place: usize, (source, sign): (usize, f64)) -> f64 {
        ((sign * self.from[source] - self.to[place]) / self.spreads[place])
            .powi(2)
            .ln_1p()
            .min(RULES.negligible)
    }

    fn total(&self, places: &[usize], sources: &[(usize, f64)]) -> f64 {
        places.iter().zip(sources).map(|(&place, &source)| self.misfit(place, source)).sum()
    }

    /// The labels along one axis of an array that fit best, taken greedily.
    fn match_slices(&self, (shape, places): &Array, axis: usize) -> Labels {
        let (len, stride) = (shape[axis], shape[axis + 1..].iter().product::<usize>());
        let misfit = |to: usize, from: usize, sign: f64| {
            let slice = (0..places.len()).filter(|at| at / stride % len == to);
            slice
                .map(|at| self.misfit(places[at], (places[at - to * stride + from * stride], sign)))
                .sum::<f64>()
        };
        let pairs = (0..len * len).flat_map(|pair| [1.0, -1.0].map(|sign| (pair / len, pair % len, sign)));
        let mut pairs =
            Vec::from_iter(pairs.map(|(to, from, sign)| (misfit(to, from, sign), to, (from, sign))));
        pairs.sort_by(|first, second| first.0.total_cmp(&second.0));
        let mut labels: Vec<Option<(usize, f64)>> = vec![None; len];
        for (_, to, from) in pairs {
            if labels[to].is_none() && labels.iter().flatten().all(|taken| taken.0 != from.0) {
                labels[to] = Some(from);
            }
        }
        labels.into_iter().flatten().collect()
    }
}

/// Where each entry of an array comes from, if these `axes` are relabelled, with the signs or without.
fn sources((shape, places): &Array, axes: &[usize], labels: &Labels, is_signed: bool) -> Vec<(usize, f64)> {
    let source = |at: usize| {
        let (moved, sign) = axes.iter().fold((at, 1.0), |(moved, sign), &axis| {
            let stride = shape[axis + 1..].iter().product::<usize>();
            let (own, (from, flip)) = (at / stride % shape[axis], labels[at / stride % shape[axis]]);
            (moved - own * stride + from * stride, sign * if is_signed { flip } else { 1.0 })
        });
        (places[moved], sign)
    };
    (0..places.len()).map(source).collect()
}

fn values(model: &Model, position: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; model.names().len()];
    model.constrain(position, &mut values);
    values
}

impl Relabelling {
    pub(super) fn identity(model: &Model) -> Self {
        Self((0..model.names().len()).map(|place| (place, 1.0)).collect())
    }

    /// Whether a stored one is of this model.
    pub(super) fn fits(&self, model: &Model) -> bool {
        self.0.len() == model.names().len() && self.0.iter().all(|source| source.0 < self.0.len())
    }

    /// From the draws of one mode to those of another.
    pub(super) fn between(
        [from, to]: [&[Vec<f64>]; 2],
        arrays: &[Array],
        (model, evaluator): (&Model, &mut Evaluator<'_>),
    ) -> Option<Self> {
        let [before, after] =
            [from, to].map(|draws| Vec::from_iter(draws.iter().map(|draw| values(model, draw))));
        let means = Means { from: means(&before), to: means(&after), spreads: spreads(&after) };
        let gain = |array: &Array, sources: &[(usize, f64)]| {
            array.1.iter().map(|&place| means.misfit(place, (place, 1.0))).sum::<f64>()
                - means.total(&array.1, sources)
        };
        let is_short = |len: usize| (2..=2 * RULES.line_points).contains(&len);
        let axes = arrays.iter().flat_map(|array| {
            (0..array.0.len()).filter(|&axis| is_short(array.0[axis])).map(move |axis| (array, axis))
        });
        let guesses = axes.map(|(array, axis)| (array, axis, means.match_slices(array, axis)));
        let best = guesses
            .map(|(array, axis, labels)| (gain(array, &sources(array, &[axis], &labels, true)), labels));
        let labels = best
            .filter(|best| best.0 > 0.0)
            .max_by(|first, second| first.0.total_cmp(&second.0))
            .unwrap_or_default()
            .1;
        let (identity, mut guess) = (Self::identity(model), Self::identity(model));
        for array @ (shape, places) in arrays {
            let axes = Vec::from_iter((0..shape.len()).filter(|&axis| shape[axis] == labels.len()));
            let subsets = axes.chunks(1).chain([&axes[..]]).filter(|axes| !axes.is_empty());
            let relabelled = subsets
                .flat_map(|axes| [false, true].map(|is_signed| sources(array, axes, &labels, is_signed)));
            // Parts that look alike are relabelled all the same, unless that fits clearly worse.
            let mut choices = Vec::from_iter(
                relabelled.map(|sources| (gain(array, &sources) + 0.5 * places.len() as f64, sources)),
            );
            let [kept, negated] =
                [1.0, -1.0].map(|sign| Vec::from_iter(places.iter().map(|&place| (place, sign))));
            choices.extend([(0.0, kept), (gain(array, &negated) - 0.5 * places.len() as f64, negated)]);
            let chosen = choices.into_iter().rev().max_by(|first, second| first.0.total_cmp(&second.0))?.1;
            places.iter().zip(chosen).for_each(|(&place, source)| guess.0[place] = source);
        }
        let keeps_the_target = |draw: &Vec<f64>| {
            let (here, there) = (
                evaluator.value(draw),
                identity.carry(&guess, draw, model).map(|image| evaluator.value(&image)),
            );
            there.is_some_and(|there| is_level(here, there))
        };
        let has_moved = arrays
            .iter()
            .any(|array| gain(array, &Vec::from_iter(array.1.iter().map(|&place| guess.0[place]))) > 0.0);
        // A mode has symmetries of its own, which lead nowhere.
        let arrives = |(place, &source)| means.misfit(place, source) < RULES.reach.powi(2).ln_1p();
        (has_moved && guess.0.iter().enumerate().all(arrives) && from.iter().take(2).all(keeps_the_target))
            .then_some(guess)
    }

    /// This one, and then the `other`.
    pub(super) fn then(&self, other: &Self) -> Self {
        Self(other.0.iter().map(|&(source, sign)| (self.0[source].0, sign * self.0[source].1)).collect())
    }

    /// The image of `position`, by the inverse of this one and then by the `other`.
    pub(super) fn carry(&self, other: &Self, position: &[f64], model: &Model) -> Option<Vec<f64>> {
        let (here, mut image) = (values(model, position), position.to_vec());
        let mut original = here.clone();
        self.0.iter().zip(here).for_each(|(&(source, sign), value)| original[source] = sign * value);
        let there = Vec::from_iter(other.0.iter().map(|&(source, sign)| sign * original[source]));
        model.unconstrain(&there, &mut image).ok().map(|()| image)
    }
}

/// Whether two potentials are equal but for rounding.
pub(super) fn is_level(first: f64, second: f64) -> bool {
    (first - second).abs() < SLIGHT
}
