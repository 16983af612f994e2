//! The geometries among which warm-up chooses: one trait, and a file for each.

mod conditional;
mod constant;
mod rescaled;
mod soft_abs;

use crate::search::fitting::Fitter;
use crate::search::{Blueprint, Record};
use crate::{Chart, Geometry, Target};

/// What a family is judged on: the running kernel, and its latest draws.
pub(crate) struct Bench<'a, 'b> {
    pub(crate) fitter: &'a mut Fitter<'b>,
    pub(crate) draws: &'a [Vec<f64>],
    pub(crate) chart: &'a Chart,
    pub(crate) step_size: f64,
}

impl Bench<'_, '_> {
    /// That of the latest draws, so many of them, in a `chart`.
    fn misfit(&mut self, chart: &Chart, latest: u64) -> f64 {
        self.fitter.sample(chart, self.draws).judge(&chart.affine, latest as usize).misfit()
    }
}

/// All that the search knows of one geometry.
pub(crate) trait Family {
    /// The least that a step costs, and what examining it does, in constant steps.
    fn prices(&self) -> (f64, f64);

    /// Whether its steps are explicit, in a chart.
    fn has_chart(&self) -> bool {
        true
    }

    /// Its chart about the draws in hand, if there can be one.
    fn fit(&self, _: &mut Bench<'_, '_>) -> Option<(Blueprint, Chart)> {
        None
    }

    /// The misfit that the draws would have in its `chart`. It may also find that the `running` kernel falls short.
    fn examine(&self, bench: &mut Bench<'_, '_>, chart: &Chart, running: &mut Record) -> f64 {
        bench.misfit(chart, running.tally.iterations)
    }

    /// The steps that an effective draw would take, given that misfit if it has been examined.
    fn predict(&self, misfit: Option<f64>, running: &Record) -> f64;

    /// Whether it follows a scale into a neck. One that does not inherits the shortfall of the constant metric.
    fn follows_necks(&self) -> bool {
        false
    }

    /// Whether it is the running chart with one thing mended. It then wins a trial that is in doubt, and is examined
    /// anew in each window, as that is cheap and early draws understate what a scale does.
    fn is_an_amendment(&self) -> bool {
        false
    }

    /// What it does in this `chart`, as the subject of a reason.
    fn subject(&self, chart: &Chart, target: Target<'_>) -> String;

    /// The reason for passing it over at this `price`, or because it has no chart, if that is worth telling.
    fn excuse(&self, _price: Option<f64>, _: Target<'_>) -> Option<String> {
        None
    }
}

impl Geometry {
    /// In the order in which they are tried. The conditional chart comes before the cheaper rescaled one, as it alone
    /// follows a scale into a neck.
    pub(crate) const CANDIDATES: &[Self] = &[Self::Conditional, Self::Rescaled, Self::SoftAbs];

    pub(crate) fn family(self) -> &'static dyn Family {
        match self {
            Self::Constant | Self::Custom | Self::Barrier => &constant::Constant,
            Self::Conditional => &conditional::Conditional,
            Self::Rescaled => &rescaled::Rescaled,
            Self::SoftAbs => &soft_abs::SoftAbs,
        }
    }
}
