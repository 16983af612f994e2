//! What all the packs of a run share.

use std::sync::OnceLock;

use hmc_core::Real;
use hmc_samplers::Streams;
use hmc_warmup::{Analysis, Brief, Learns, Start, Target};

use crate::Error;
use crate::columns::Columns;
use crate::factory::{Factory, Method, Probe};
use crate::settings::Settings;

#[derive(Clone, Copy)]
pub(crate) struct Plan<'a, T> {
    pub(crate) settings: &'a Settings,
    pub(crate) factory: &'a dyn Factory<T>,
    pub(crate) method: &'a Method,
    pub(crate) columns: &'a Columns,
    pub(crate) analysis: &'a Analysis,
    /// What chains 0 to 3 find alone, whether or not they are in the run. Whoever first needs one finds it.
    pub(crate) first_starts: &'a [OnceLock<Option<Start>>; 4],
}

impl<'a, T: Real> Plan<'a, T> {
    pub(crate) fn learns(&self) -> Learns {
        self.method.metric
    }

    pub(crate) fn target(&self) -> Target<'a> {
        Target {
            potential: self.factory.potential(),
            model: self.settings.model.as_ref(),
            analysis: self.analysis,
        }
    }

    pub(crate) fn brief(&self) -> Brief<'a> {
        let Settings { tuning, fixes_warmup, fixes_acceptance, .. } = self.settings;
        Brief {
            learns: self.learns(),
            target: self.target(),
            curvature: self.factory,
            iterations: tuning.warmup,
            may_end_early: !fixes_warmup,
            step_size: tuning.step_size,
            largest_step: self.method.largest_step,
            acceptance: tuning.target_acceptance,
            may_change_acceptance: !fixes_acceptance,
        }
    }

    /// Reads positions in the model's coordinates, under the metric before anything is learned.
    pub(crate) fn probe(&self) -> Result<Probe<'a>, Error> {
        self.factory.probe(&self.learns().initial(self.settings.dimension)?)
    }

    /// Generators apart from the chains' own. Lanes use unequal numbers of these draws, which must not
    /// shift what their neighbours draw later.
    pub(crate) fn side_streams<U: Real>(&self, first_chain: u64, iteration: u64, purpose: u64) -> Streams<U> {
        let mask = (2 * iteration + purpose + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Streams::new(self.settings.tuning.seed ^ mask, first_chain)
    }
}
