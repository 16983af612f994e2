//! Linear constraints as a user states them.

use std::ops::RangeInclusive;

use hmc_core::Error;

/// Products of two such numbers, and their squares, are still finite.
const LARGEST: f64 = 1e60;
/// So many names are given in a message.
const SHOWN: usize = 8;

/// A weighted sum of variables, and its range.
#[derive(Clone, Debug)]
pub(crate) struct Given {
    pub(crate) terms: Vec<(usize, f64)>,
    pub(crate) range: [f64; 2],
}

/// Equations, inequalities and bounds on variables that are counted from 0. [`Polytope::new`](crate::Polytope::new)
/// checks them.
///
/// A row is given by its terms, each a variable and its coefficient. Rows may repeat or imply each other.
#[derive(Clone, Debug)]
#[must_use]
pub struct LinearConstraints {
    pub(crate) bounds: Vec<[f64; 2]>,
    pub(crate) rows: Vec<Given>,
    pub(crate) names: Option<Vec<String>>,
    row_names: Option<Vec<String>>,
    /// The first variable that was given bounds and does not exist.
    stray: Option<usize>,
}

impl LinearConstraints {
    /// None yet, on so many variables.
    pub fn new(variables: usize) -> Self {
        let bounds = vec![[f64::NEG_INFINITY, f64::INFINITY]; variables];
        Self { bounds, rows: Vec::new(), names: None, row_names: None, stray: None }
    }

    /// Sets the bounds of these `variables`. Either end may be infinite.
    pub fn with_bounds(
        mut self,
        variables: impl IntoIterator<Item = usize>,
        range: RangeInclusive<f64>,
    ) -> Self {
        for variable in variables {
            let Some(bounds) = self.bounds.get_mut(variable) else {
                self.stray.get_or_insert(variable);
                break;
            };
            *bounds = [*range.start(), *range.end()];
        }
        self
    }

    /// Adds a row whose sum must lie in this `range`. Either end may be infinite.
    pub fn with_row(
        mut self,
        terms: impl IntoIterator<Item = (usize, f64)>,
        range: RangeInclusive<f64>,
    ) -> Self {
        self.rows.push(Given { terms: terms.into_iter().collect(), range: range.into_inner().into() });
        self
    }

    /// Adds a row whose sum must be `value`.
    pub fn with_equality(self, terms: impl IntoIterator<Item = (usize, f64)>, value: f64) -> Self {
        self.with_row(terms, value..=value)
    }

    /// Adds a row whose sum must be at most `most`.
    pub fn with_inequality(self, terms: impl IntoIterator<Item = (usize, f64)>, most: f64) -> Self {
        self.with_row(terms, f64::NEG_INFINITY..=most)
    }

    /// Names the variables, for messages and for draws of the uniform law. By default they are `x.1`, `x.2` and so on.
    pub fn with_names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { names: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Names the rows in the order in which they are added, for messages.
    pub fn with_row_names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { row_names: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    pub(crate) fn name(&self, variable: usize) -> String {
        self.names.as_ref().map_or_else(|| format!("x.{}", variable + 1), |names| names[variable].clone())
    }

    pub(crate) fn list_variables(&self, variables: &[usize]) -> String {
        listed(variables, |variable| format!("{:?}", self.name(variable)))
    }

    pub(crate) fn list_rows(&self, rows: &[usize]) -> String {
        match (&self.row_names, rows.len()) {
            (Some(names), _) => listed(rows, |row| format!("{:?}", names[row])),
            (None, 1) => format!("row {} (from 0)", rows[0]),
            (None, _) => format!("rows {} (from 0)", listed(rows, |row| row.to_string())),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let n = self.bounds.len();
        if n == 0 {
            return Err(Error::setting("the number of variables", 0, "at least 1"));
        }
        Error::unless_length("the list of names", self.names.as_ref().map_or(n, Vec::len), n)?;
        let named_rows = self.row_names.as_ref().map_or(self.rows.len(), Vec::len);
        Error::unless_length("the list of the rows' names", named_rows, self.rows.len())?;
        let used = self.rows.iter().flat_map(|row| &row.terms).map(|term| term.0);
        if let Some(stray) = used.chain(self.stray).find(|&variable| variable >= n) {
            let cause = format!("variable number {stray} is constrained, but there are only {n}");
            return Err(Error::constraints(cause, "count them from 0"));
        }
        for (variable, &bounds) in self.bounds.iter().enumerate() {
            validate_range(bounds, || self.list_variables(&[variable]))?;
        }
        for (row, Given { terms, range }) in self.rows.iter().enumerate() {
            validate_range(*range, || self.list_rows(&[row]))?;
            if let Some(&(variable, value)) = terms.iter().find(|term| !is_usable(term.1)) {
                let (variable, row) = (self.list_variables(&[variable]), self.list_rows(&[row]));
                let cause = format!("the coefficient of {variable} in {row} is {value:e}");
                return Err(Error::constraints(cause, "give 0, or a number from 1e-60 to 1e60 in size"));
            }
        }
        Ok(())
    }
}

fn is_usable(value: f64) -> bool {
    value == 0.0 || (LARGEST.recip()..=LARGEST).contains(&value.abs())
}

fn validate_range([lower, upper]: [f64; 2], name: impl Fn() -> String) -> Result<(), Error> {
    let cause = |verdict| format!("{} must lie from {lower:?} to {upper:?}, {verdict}", name());
    if lower > upper || lower == f64::INFINITY || upper == f64::NEG_INFINITY {
        return Err(Error::constraints(cause("so the polytope is empty"), "put the lower end first"));
    }
    if ![lower, upper].iter().all(|end| end.is_infinite() || is_usable(*end)) {
        let remedy = "give 0, an infinity, or a number from 1e-60 to 1e60 in size";
        return Err(Error::constraints(cause("which cannot be used"), remedy));
    }
    Ok(())
}

pub(crate) fn listed(items: &[usize], name: impl Fn(usize) -> String) -> String {
    let first = Vec::from_iter(items.iter().take(SHOWN).map(|&item| name(item))).join(", ");
    if items.len() > SHOWN { format!("{first} and {} more", items.len() - SHOWN) } else { first }
}
