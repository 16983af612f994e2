//! From constraints as they are given to a set with an interior, in as few variables as is cheap.

mod centre;
mod certificate;
mod form;
mod place;

use std::collections::BTreeSet;

use hmc_core::Error;

use crate::LinearConstraints;
use crate::equations::Fault;
use crate::rows::{Conflict, Noisy, Row};
use centre::Search;
pub(crate) use centre::allowed;
use form::Form;

/// A variable is measured from a bound within so many spreads of the centre, and else from the centre.
const WITHIN_REACH: f64 = 1e4;

/// Where a variable of the reduced set is read from.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Source {
    Variable(usize),
    /// The sum of a row.
    Row(usize),
}

/// A variable of the reduced set. All but its `origin` is measured from that.
#[derive(Clone, Debug)]
pub(crate) struct Kept {
    pub(crate) source: Source,
    pub(crate) origin: Noisy,
    pub(crate) bounds: [f64; 2],
    pub(crate) centre: f64,
    pub(crate) weight: f64,
    /// Roughly its standard deviation under the uniform law.
    pub(crate) spread: f64,
}

impl Kept {
    /// The distance of a `value` from the nearer bound.
    pub(crate) fn slack(&self, value: f64) -> f64 {
        (value - self.bounds[0]).min(self.bounds[1] - value)
    }
}

/// One of the user's variables, as `offset` + `factor` × a kept one. The factor of one that is fixed is zero.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Output {
    pub(crate) kept: usize,
    pub(crate) factor: f64,
    pub(crate) offset: f64,
}

#[derive(Debug)]
pub(crate) struct Reduced {
    pub(crate) kept: Vec<Kept>,
    /// In the kept variables before they are measured from their origins, which would spoil what cancels.
    pub(crate) rows: Vec<Row>,
    pub(crate) outputs: Vec<Output>,
    /// The user's variables along which the set has no end.
    pub(crate) endless: Vec<usize>,
}

/// Leaves `form` with an interior, and the search at its centre.
fn tighten<'a>(form: &'a mut Form, endless: &[bool]) -> Result<Search<'a>, Fault> {
    let mut search = Search::new(form, endless);
    search.centre()?;
    if search.merge()? {
        search.centre()?;
    }
    Ok(search)
}

/// The variables along which the set has no end are those that its cone of such directions does not fix.
fn endless(form: &Form) -> Result<Vec<bool>, Fault> {
    let none = vec![false; form.bounds.len()];
    if form.live().all(|variable| form.bounds[variable].iter().all(|bound| bound.value.is_finite())) {
        return Ok(none);
    }
    let mut cone = form.recession();
    tighten(&mut cone, &none)?;
    Ok((0..none.len()).map(|variable| cone.resolve(variable).source.is_some()).collect())
}

fn reduced(form: &mut Form, n: usize) -> Result<Reduced, Fault> {
    let endless = endless(form)?;
    let mut search = tighten(form, &endless)?;
    let (spreads, Search { variables, .. }) = (search.weigh()?, search);
    let (mut kept, mut numbers) = (Vec::new(), vec![0; variables.len()]);
    for at in form.live() {
        let (place, bounds, spread) = (variables[at].place, form.bounds[at], spreads[at]);
        let [below, above] = place.slacks(bounds);
        let (origin, centre) = match below.min(above) <= WITHIN_REACH * spread {
            true if below <= above => (bounds[0], below),
            true => (bounds[1], -above),
            false => (Noisy::exact(place.value()), 0.0),
        };
        let source = if at < n { Source::Variable(at) } else { Source::Row(form.sums[at - n]) };
        let bounds = bounds.map(|bound| (bound - origin).value);
        numbers[at] = kept.len();
        kept.push(Kept { source, origin, bounds, centre, weight: variables[at].weight, spread });
    }
    let output = |variable| {
        let link = form.resolve(variable);
        let (at, origin) =
            link.source.map_or((0, Noisy::ZERO), |source| (numbers[source], kept[numbers[source]].origin));
        Output {
            kept: at,
            factor: link.factor.value,
            offset: (link.offset + link.factor * origin).value + 0.0,
        }
    };
    let (outputs, mut rows) = ((0..n).map(output).collect(), std::mem::take(&mut form.rows));
    rows.retain(|row| !row.terms.is_empty());
    rows.iter_mut().flat_map(|row| &mut row.terms).for_each(|term| term.0 = numbers[term.0]);
    Ok(Reduced { kept, rows, outputs, endless: (0..n).filter(|&variable| endless[variable]).collect() })
}

/// If it `is_lenient`, right sides are taken for sums that have been rounded.
pub(crate) fn presolve(constraints: &LinearConstraints, is_lenient: bool) -> Result<Reduced, Error> {
    let mut form = Form::new(constraints, None);
    if is_lenient {
        form = Form::new(constraints, Some(&form.magnitudes()));
    }
    reduced(&mut form, constraints.bounds.len()).map_err(|fault| explain(fault, constraints, &form))
}

/// The rows and the variables at fault, in the user's terms.
fn culprits(
    Conflict { mut rows, variables }: Conflict,
    constraints: &LinearConstraints,
    form: &Form,
) -> String {
    let (variables, sums): (Vec<_>, Vec<_>) =
        variables.into_iter().partition(|&at| at < constraints.bounds.len());
    rows.extend(sums.iter().map(|at| form.sums[at - constraints.bounds.len()]));
    rows.sort_unstable();
    rows.dedup();
    let used = rows.iter().flat_map(|&row| &constraints.rows[row].terms).map(|term| term.0);
    let pinned =
        BTreeSet::from_iter(used.filter(|&at| constraints.bounds[at][0] == constraints.bounds[at][1]));
    let (zeros, others): (Vec<_>, Vec<_>) =
        pinned.into_iter().partition(|&at| constraints.bounds[at][0] == 0.0);
    let variables = [others, variables, zeros].concat();
    let rows = (!rows.is_empty()).then(|| constraints.list_rows(&rows));
    let bounds =
        (!variables.is_empty()).then(|| format!("the bounds of {}", constraints.list_variables(&variables)));
    Some(Vec::from_iter(rows.into_iter().chain(bounds)).join(" and "))
        .filter(|it| !it.is_empty())
        .unwrap_or("its rows".into())
}

fn explain(fault: Fault, constraints: &LinearConstraints, form: &Form) -> Error {
    match fault {
        Fault::Empty(conflict) => {
            let cause =
                format!("the polytope is empty: no point meets {}", culprits(conflict, constraints, form));
            Error::constraints(cause, "loosen one of them")
        }
        Fault::Unresolved(variables) => {
            let culprits = culprits(Conflict { rows: Vec::new(), variables }, constraints, form);
            let cause =
                format!("double precision cannot tell whether the polytope has room within {culprits}");
            Error::constraints(
                cause,
                "drop rows that nearly repeat others, and widen bounds that nearly meet",
            )
        }
        Fault::Other(error) => error,
    }
}
