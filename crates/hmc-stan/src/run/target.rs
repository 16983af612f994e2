//! The terms of the log-density, the walls among them, and the constants that Stan would drop.

use std::collections::HashSet;

use hmc_autodiff::{Expr, Logic};
use hmc_models::{note_fatal, note_remark, note_term};

use super::Machine;
use super::equalities::Equality;
use crate::error::{Effect, Outcome, Place, rejection};
use crate::library::Finding;

#[derive(Default)]
pub(super) struct Target {
    pub(super) terms: Vec<Expr>,
    pub(super) constants: Constants,
    /// The lines.
    remarked: HashSet<String>,
    pub(super) equalities: Vec<Equality>,
}

/// What becomes of a `~` or an `_lupdf` in the running function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Constants {
    #[default]
    Dropped,
    /// Stan drops them, and the function's result is not just added to the target.
    DroppedAndMixed,
    Kept,
}

impl Machine<'_> {
    pub(super) fn add(&mut self, term: Expr) {
        let holds = self.paths.current.holds.as_ref();
        let term = holds.map_or(term, |holds| holds.select(term, 0.0.into()));
        self.target.terms.push(self.rolling.as_ref().map_or(term, |rolling| rolling.weighted(term)));
    }

    /// Leaves no mass where `holds` does not.
    pub(super) fn require(
        &mut self,
        holds: &Logic,
        effect: Effect,
        complaint: impl FnOnce() -> String,
    ) -> Outcome<()> {
        match holds.known() {
            Some(true) => {}
            Some(false) => return Err(effect.of(complaint())),
            None => self.wall(holds.select(0.0.into(), f64::NEG_INFINITY.into()), effect, complaint()),
        }
        Ok(())
    }

    pub(super) fn wall(&mut self, term: Expr, effect: Effect, complaint: String) {
        self.add(if effect == Effect::Rejection {
            note_term(term, Some(complaint))
        } else {
            note_fatal(term, complaint)
        });
    }

    /// Leaves no mass where a rule is broken.
    #[inline]
    pub(super) fn enforce(
        &mut self,
        findings: impl IntoIterator<Item = Finding>,
        mut complaint: impl FnMut(&mut Self, &Finding) -> String,
    ) -> Outcome<()> {
        for finding in findings {
            let complaint = complaint(self, &finding);
            if finding.is_certain() {
                return Err(rejection(complaint));
            }
            self.note_equality(&finding, &complaint);
            self.wall(finding.wall, Effect::Rejection, complaint);
        }
        Ok(())
    }

    /// The `outcome` of something on the present path. If that path is uncertain and has failed, it becomes a wall,
    /// and there is no result.
    #[inline]
    pub(super) fn survived<T>(&mut self, outcome: Outcome<T>) -> Outcome<Option<T>> {
        let problem = match outcome {
            Ok(result) => return Ok(Some(result)),
            Err(problem) => problem,
        };
        // In a loop that is traced once, an index may be out of range only in rows that are not on the path.
        let is_of_the_path = match problem.effect {
            Effect::Refusal | Effect::Undecided => false,
            Effect::Fault => self.rolling.is_none(),
            Effect::Rejection | Effect::Fatal => true,
        };
        if !is_of_the_path || self.paths.current.holds.is_none() {
            return Err(problem);
        }
        self.wall(f64::NEG_INFINITY.into(), problem.effect, problem.message);
        Ok(None)
    }

    /// What becomes of the constants of an unnormalised call at this `place`.
    pub(super) fn constants_at(&self, place: Place) -> Constants {
        match self.target.constants {
            Constants::Dropped if self.program.mixed.contains(&place) => Constants::DroppedAndMixed,
            constants => constants,
        }
    }

    /// Says so if dropping the constants of this law would change the posterior.
    pub(super) fn remark_on_constants(&mut self, place: Place) {
        if self.trace.is_none() {
            return;
        }
        let mut is_of_data =
            |holds: &Logic| self.rolling.as_mut().is_some_and(|it| it.column(holds.number).is_some());
        let is_branched = self.paths.current.holds.as_ref().is_some_and(|holds| !is_of_data(holds))
            || self.decisions.as_ref().is_some_and(|decisions| decisions.are_begun());
        let setting = match self.constants_at(place) {
            Constants::DroppedAndMixed => "is not just added to the target, as in a mixture",
            Constants::Dropped if is_branched => "stands under a branch on a parameter",
            _ => return,
        };
        let line = self.program.sources.in_words(place);
        if self.target.remarked.insert(line.clone()) {
            note_remark(format!(
                "The law at {line} {setting}. Its constants are kept here, as the program is written. Stan drops them, \
                 so its posterior would differ unless they cancel. With `target +=` and `_lpdf` or `_lpmf`, both keep them."
            ));
        }
    }
}
