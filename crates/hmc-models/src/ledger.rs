//! A note of each distribution that a model calls, by which a density that is not finite is blamed
//! on a line of the user's program.

use std::cell::RefCell;
use std::panic::Location;
use std::sync::Arc;

use hmc_autodiff::special::TINY;
use hmc_autodiff::{Evaluation, Expr, Graph, Trail, has_failed, traceable};

use crate::ModelError;

/// What an argument may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Allowed {
    /// Anything but NaN.
    Number,
    Finite,
    Positive,
    NotNegative,
    Probability,
}

impl Allowed {
    /// `result`, but NaN where `value` is below or above what is allowed.
    pub(crate) fn require(self, value: Expr, result: Expr) -> Expr {
        match self {
            Self::Number | Self::Finite => result,
            Self::Positive => value.below(TINY).select(f64::NAN, result),
            Self::NotNegative => value.below(0.0).select(f64::NAN, result),
            Self::Probability => value.above(1.0).select(f64::NAN, Self::NotNegative.require(value, result)),
        }
    }

    /// What `value` must be, unless it is.
    pub(crate) fn objection(self, value: f64) -> Option<&'static str> {
        let (holds, requirement) = match self {
            Self::Number => (!value.is_nan(), "a number"),
            Self::Finite => (value.is_finite(), "finite"),
            Self::Positive => (value > 0.0 && value.is_finite(), "positive and finite"),
            Self::NotNegative => (value >= 0.0 && value.is_finite(), "finite and not negative"),
            Self::Probability => ((0.0..=1.0).contains(&value), "between 0 and 1"),
        };
        (!holds).then_some(requirement)
    }
}

/// A distribution's name, and the name and range of each argument that is one number.
#[derive(Debug)]
pub(crate) struct Signature {
    pub(crate) name: &'static str,
    pub(crate) arguments: &'static [(&'static str, Allowed)],
}

#[derive(Clone, Debug)]
enum Caller {
    Rust(&'static Location<'static>),
    /// In words.
    Elsewhere(Arc<str>),
}

#[derive(Debug)]
struct Call {
    signature: &'static Signature,
    caller: Caller,
    /// Where its arguments start in the ledger's.
    first_argument: usize,
    /// What is wrong with a vector or a matrix among them.
    complaint: Option<Box<str>>,
    result: Expr,
    /// Whether a run must stop where it is not finite.
    is_fatal: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Ledger {
    calls: Vec<Call>,
    arguments: Vec<Expr>,
    /// The place in a program of another language that is being run.
    place: Option<Arc<str>>,
    has_fatal: bool,
    remarks: Vec<String>,
}

thread_local! {
    /// The ledger of the innermost model being built.
    static OPEN: RefCell<Option<Ledger>> = const { RefCell::new(None) };
}

/// Puts the outer ledger back, even if the closure panics.
struct Outer(Option<Ledger>);

impl Drop for Outer {
    fn drop(&mut self) {
        OPEN.set(self.0.take());
    }
}

/// Notes that the caller's call gave `result`, and returns it.
#[track_caller]
pub(crate) fn note(
    signature: &'static Signature,
    arguments: &[Expr],
    complaint: Option<String>,
    result: Expr,
) -> Expr {
    let caller = Location::caller();
    OPEN.with_borrow_mut(|ledger| {
        // A model that is too large is refused, and must not fill the memory with notes meanwhile.
        let Some(ledger) = ledger.as_mut().filter(|_| !has_failed()) else { return result };
        let result = result.as_constant().filter(|value| !value.is_finite()).map_or(result, traceable);
        let (first_argument, complaint) = (ledger.arguments.len(), complaint.map(Into::into));
        ledger.arguments.extend(arguments);
        let caller = ledger.place.clone().map_or(Caller::Rust(caller), Caller::Elsewhere);
        ledger.calls.push(Call { signature, caller, first_argument, complaint, result, is_fatal: false });
        result
    })
}

/// Blames the distributions that are called from now on upon this `place`; not part of the API.
pub fn blame_upon(place: &Arc<str>) {
    OPEN.with_borrow_mut(|ledger| ledger.iter_mut().for_each(|ledger| ledger.place = Some(place.clone())));
}

/// Notes a term of the statement at that place, and what is wrong if it is not finite; not part of the API.
pub fn note_term(term: Expr, complaint: Option<String>) -> Expr {
    note(&Signature { name: "", arguments: &[] }, &[], complaint, term)
}

/// The same for a term that is not finite where the program asks to stop the run; not part of the API.
pub fn note_fatal(term: Expr, complaint: String) -> Expr {
    let term = note_term(term, Some(complaint));
    OPEN.with_borrow_mut(|ledger| {
        if let Some(ledger) = ledger.as_mut().filter(|_| !has_failed()) {
            ledger.has_fatal = true;
            ledger.calls.last_mut().into_iter().for_each(|call| call.is_fatal = true);
        }
    });
    term
}

/// Notes a sentence about the model, which every run of it shows; not part of the API.
pub fn note_remark(remark: String) {
    OPEN.with_borrow_mut(|ledger| {
        ledger.as_mut().filter(|it| !it.remarks.contains(&remark)).map(|it| it.remarks.push(remark))
    });
}

/// How many terms have been noted; not part of the API.
pub fn note_count() -> usize {
    OPEN.with_borrow(|ledger| ledger.as_ref().map_or(0, |ledger| ledger.calls.len()))
}

/// Gives the symbols of all but the `first` notes their `image`, or without one drops those notes; not part of the API.
pub fn revise_notes(first: usize, image: Option<&dyn Fn(Expr) -> Expr>) {
    OPEN.with_borrow_mut(|ledger| {
        let Some(Ledger { calls, arguments, .. }) = ledger.as_mut().filter(|it| first < it.calls.len())
        else {
            return;
        };
        let first_argument = calls[first].first_argument;
        let Some(image) = image else {
            calls.truncate(first);
            return arguments.truncate(first_argument);
        };
        let results = calls[first..].iter_mut().map(|call| &mut call.result);
        results.chain(&mut arguments[first_argument..]).for_each(|symbol| *symbol = image(*symbol));
    });
}

/// Runs `closure`, which records another graph, so that only its remarks are noted; not part of the API.
pub fn unnoted<R>(closure: impl FnOnce() -> R) -> R {
    let (result, own) = Ledger::keep(closure);
    own.remarks.into_iter().for_each(note_remark);
    result
}

impl Ledger {
    pub(crate) fn remarks(&self) -> &[String] {
        &self.remarks
    }

    pub(crate) fn has_fatal(&self) -> bool {
        self.has_fatal
    }

    /// Why the run must stop, if the first thing that keeps `potential` from being finite asks for that.
    pub(crate) fn fatal(&self, known: &mut Evaluation<'_>, potential: Expr) -> Option<String> {
        let trail = known.trail(potential)?;
        self.guilty(known, &trail).filter(|(call, _)| call.is_fatal).map(|_| self.first_cause(known, &trail))
    }

    /// Runs `closure`, noting the distributions that it calls on this thread.
    pub(crate) fn keep<R>(closure: impl FnOnce() -> R) -> (R, Self) {
        let _outer = Outer(OPEN.replace(Some(Self::default())));
        (closure(), OPEN.take().unwrap_or_default())
    }

    /// Refuses a `potential` that is not finite whatever the parameters are.
    pub(crate) fn check(&self, graph: &Graph, potential: Expr) -> Result<(), ModelError> {
        self.blame(&mut Evaluation::new(graph), potential)
            .map_or(Ok(()), |cause| Err(ModelError::NeverFinite { cause }))
    }

    /// The first distribution, or else operation, that keeps `potential` from being finite.
    pub(crate) fn blame(&self, known: &mut Evaluation<'_>, potential: Expr) -> Option<String> {
        let trail = known.trail(potential)?;
        let cause = self.first_cause(known, &trail);
        Some(
            trail.row.map_or_else(
                || cause.clone(),
                |row| format!("in row {row} of a `sum_rows`, from 0, {cause}"),
            ),
        )
    }

    fn guilty(&self, known: &mut Evaluation<'_>, trail: &Trail) -> Option<(&Call, f64)> {
        let mut suspects = self.calls.iter().filter(|call| trail.passes(call.result));
        suspects.find_map(|call| Some((call, known.value(call.result).filter(|value| !value.is_finite())?)))
    }

    fn first_cause(&self, known: &mut Evaluation<'_>, trail: &Trail) -> String {
        let Some((call, value)) = self.guilty(known, trail) else { return trail.origin.clone() };
        // In another language our names of arguments would be taken for the program's own variables.
        let called = |name: &str| match (&call.caller, name) {
            (Caller::Rust(_), _) => format!("`{name}`"),
            (Caller::Elsewhere(_), "x") => "its value".to_owned(),
            (Caller::Elsewhere(_), _) => format!("its {}", name.replace('_', " ")),
        };
        let arguments = call.signature.arguments.iter().zip(&self.arguments[call.first_argument..]);
        let arguments: Vec<_> = arguments
            .filter_map(|(&(name, allowed), &symbol)| Some((name, allowed, known.value(symbol)?)))
            .collect();
        let objection = arguments.iter().find_map(|&(name, allowed, value)| {
            Some(format!("{} is {value:?}, but it must be {}", called(name), allowed.objection(value)?))
        });
        let place = match (&call.caller, call.signature.name) {
            (Caller::Rust(caller), name) => format!("`{name}` at {caller}"),
            (Caller::Elsewhere(place), "") => format!("the statement at {place}"),
            (Caller::Elsewhere(place), name) => format!("`{name}` at {place}"),
        };
        match objection.as_deref().or(call.complaint.as_deref()) {
            Some(objection) => format!("in {place}, {objection}"),
            None if arguments.is_empty() => format!("{place} is {value}, as {}", trail.origin),
            None => {
                let listed: Vec<_> = arguments
                    .iter()
                    .map(|(name, _, value)| format!("{} = {value:?}", called(name)))
                    .collect();
                format!("{place} is {value} with {}", listed.join(", "))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use hmc_autodiff::variables;

    use super::*;
    use crate::distributions::normal;

    #[test]
    fn nothing_is_noted_once_the_graph_has_failed() {
        let (result, ledger) = Ledger::keep(|| {
            Graph::new().record(|| {
                let x = variables(1);
                let before = normal(1.0, x[0], 1.0);
                before + x[1] + normal(2.0, x[0], 1.0)
            })
        });
        assert!(result.is_err());
        assert_eq!(ledger.calls.len(), 1);
    }
}
