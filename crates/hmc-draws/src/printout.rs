//! Printing a run. Where there is no room for every column, each variable gets a row before any gets many.

use std::fmt;

use crate::warning::LARGEST_R_HAT;
use crate::{Run, Setting, Terms, Variable, Warning};

/// A variable that does not fit is shown by so many entries.
const FEW: usize = 4;

/// How many entries to show of variables with these `lengths`, in at most so many `rows`.
fn shares(lengths: &[usize], rows: usize) -> Vec<usize> {
    let total = |each: usize| lengths.iter().map(|&len| len.min(each)).sum::<usize>();
    let each = (1..=FEW).rev().find(|&each| total(each) <= rows).unwrap_or(1);
    let mut shares = Vec::from_iter(lengths.iter().map(|&len| len.min(each)).take(rows));
    let (mut left, mut shortest) = (rows.saturating_sub(total(each)), Vec::from_iter(0..shares.len()));
    shortest.sort_by_key(|&at| lengths[at]);
    for at in shortest {
        let Some(rest) = left.checked_sub(lengths[at] - shares[at]) else { break };
        (left, shares[at]) = (rest, lengths[at]);
    }
    shares
}

impl Run {
    /// The place of the entry that mixes worst, of those that have been judged.
    #[doc(hidden)]
    pub fn worst_of(&self, variable: &Variable) -> Option<usize> {
        let badness = |&place: &usize| {
            let summary = self.known.summaries[self.originals()[place]].get().filter(|it| it.sd() > 0.0)?;
            Some((place, summary.r_hat().max(LARGEST_R_HAT), -summary.ess_bulk().min(summary.ess_tail())))
        };
        let judged = variable.places.iter().filter_map(badness);
        judged.max_by(|a, b| a.1.total_cmp(&b.1).then(a.2.total_cmp(&b.2))).map(|it| it.0)
    }

    /// The places of so many of a variable's entries: the first ones, and its worst.
    #[doc(hidden)]
    pub fn highlights(&self, variable: &Variable, count: usize) -> Vec<usize> {
        let mut places = variable.places.clone();
        places.sort_unstable();
        places.truncate(count);
        if let Some((last, worst)) = places.last_mut().zip(self.worst_of(variable)) {
            *last = worst.max(*last);
        }
        places
    }

    fn abridged_summary(&self, rows: usize) -> Vec<String> {
        if self.names().len() <= rows {
            return vec![self.summary().to_string()];
        }
        let variables = self.schema().variables();
        let shares = shares(&Vec::from_iter(variables.iter().map(|it| it.places.len())), rows);
        let shown = || variables.iter().zip(shares.iter().copied());
        let table = self.table(shown().flat_map(|(it, share)| self.highlights(it, share))).to_string();
        let mut rest = table.lines().map(String::from);
        let mut lines = Vec::from_iter(rest.next());
        for (variable, share) in shown() {
            lines.extend(rest.by_ref().take(share));
            let more = variable.places.len() - share;
            lines
                .extend((more > 0).then(|| format!("… and {more} more of {}", variable.name.escape_debug())));
        }
        let more = variables.len() - shares.len();
        lines.extend((more > 0).then(|| format!("… and {more} more variables")));
        lines
    }

    /// Its printout, with at most so many rows of the summary, and these `warnings` in a front end's `terms`.
    #[doc(hidden)]
    pub fn printout(&self, rows: usize, warnings: &[Warning], terms: Terms) -> String {
        let mut lines =
            if rows.min(self.names().len()) > 0 { self.abridged_summary(rows) } else { Vec::new() };
        lines.push(String::new());
        lines.extend(self.overview(warnings));
        lines.extend(warnings.iter().map(|warning| format!("Warning: {}", warning.worded(terms))));
        lines.join("\n")
    }
}

impl fmt::Display for Run {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.printout(usize::MAX, &self.warnings(), Setting::in_rust))
    }
}

#[cfg(test)]
mod tests {
    use super::shares;

    #[test]
    fn every_variable_has_a_row_and_the_shortest_are_whole() {
        assert_eq!(shares(&[1, 36, 1, 8, 500], 20), [1, 4, 1, 8, 4]);
        assert_eq!(shares(&[9, 9, 2], 7), [2, 2, 2]);
        assert_eq!(shares(&[9, 1, 9], 2), [1, 1]);
    }
}
