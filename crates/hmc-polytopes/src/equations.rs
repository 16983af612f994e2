//! The equations in a form that doubles can factorise, and whose factor is sparse.

use std::sync::Arc;

use hmc_constraints::NormalEquations;
use hmc_core::Error;

use crate::rows::{Conflict, Echelon, Row, scatter};

/// A row is replaced by what elimination leaves of it if that is smaller by one of these factors. The first is taken
/// under which every pivot keeps a `SOUND` share of its diagonal.
const CANCELLATIONS: [f64; 3] = [0.01, 0.3, f64::INFINITY];
const SOUND: f64 = 1e-7;
/// With less than this share, a solve has no digits to spare.
const BROKEN: f64 = 1e-12;
/// A variable in more rows than this would join them all in the factor, so each few get a copy of it.
const CROWDED: usize = 128;
const FEWEST_FOR_A_COPY: usize = 32;
/// Together the copies of a variable are this many times as wide as it is, so that they hardly slow it.
const LOOSENESS: f64 = 3.0;
/// Random directions from which spreads are estimated, to about a fifth.
const PROBES: u64 = 12;

pub(crate) enum Fault {
    Empty(Conflict),
    /// The variables that doubles could not resolve.
    Unresolved(Vec<usize>),
    Other(Error),
}

/// Independent rows, and their matrix. That has further columns for the copies, each tied to the last by a further row.
#[derive(Debug)]
pub(crate) struct Matrix {
    pub(crate) rows: Vec<Row>,
    /// The variable that each copy is of, and how many times wider it is.
    pub(crate) copies: Vec<(usize, f64)>,
    pub(crate) pattern: Vec<(usize, usize)>,
    pub(crate) entries: Vec<f64>,
}

impl Matrix {
    fn new(rows: Vec<Row>, n: usize) -> Self {
        let mut counts = vec![0; n];
        rows.iter().flat_map(|row| &row.terms).for_each(|term| counts[term.0] += 1);
        let share = FEWEST_FOR_A_COPY.max(counts.iter().filter(|&&count| count > CROWDED).count());
        let (mut copies, mut ties, mut plain) = (Vec::new(), Vec::new(), Vec::new());
        let (mut columns, mut seen) = (Vec::from_iter(0..n), vec![0; n]);
        for row in &rows {
            for &(variable, _) in row.terms.iter().filter(|term| counts[term.0] > 4 * share) {
                seen[variable] += 1;
                if seen[variable] % share == 0 {
                    ties.push(vec![(columns[variable], 1.0), (n + copies.len(), -1.0)]);
                    columns[variable] = n + copies.len();
                    copies.push((variable, LOOSENESS * ((counts[variable] / share) as f64).sqrt()));
                }
            }
            plain.push(Vec::from_iter(row.terms.iter().map(|term| (columns[term.0], term.1.value))));
        }
        // A box has no equation, and RATTLE needs one.
        if rows.is_empty() {
            ties.push(vec![(0, 1.0), (n, -1.0)]);
            copies.push((0, 1e3));
        }
        // With the rows interleaved, a product never waits for its last addition.
        let mut all = Vec::new();
        for (row, terms) in plain.iter().chain(&ties).enumerate() {
            let phase = 0.5 + 0.5 * scatter(row as u64)[0];
            let turn = |at: usize| (row / 256, (at as f64 + phase) / terms.len() as f64);
            all.extend(
                terms.iter().enumerate().map(|(at, &(column, entry))| (turn(at), ((row, column), entry))),
            );
        }
        all.sort_by(|first, second| first.0.0.cmp(&second.0.0).then(first.0.1.total_cmp(&second.0.1)));
        let (pattern, entries) = all.into_iter().map(|it| it.1).unzip();
        Self { rows, copies, pattern, entries }
    }

    pub(crate) fn count(&self) -> usize {
        self.rows.len() + self.copies.len()
    }
}

/// A matrix with its factor at some widths of the variables.
pub(crate) struct Equations {
    pub(crate) matrix: Arc<Matrix>,
    normal: NormalEquations,
    widths: Vec<f64>,
    /// The least share of its diagonal that a pivot kept when the rows were chosen.
    first_share: f64,
}

/// Where the rows of a matrix came from.
pub(crate) struct Lineage {
    pub(crate) echelon: Echelon,
    /// Each one's number, and whether it was replaced.
    pub(crate) numbers: Vec<(usize, bool)>,
}

impl Equations {
    /// Those equivalent to `rows` that suit these `widths`, with their factor.
    pub(crate) fn new(rows: &[Row], widths: &[f64]) -> Result<(Self, Lineage), Fault> {
        let echelon = Echelon::new(rows, widths).map_err(Fault::Empty)?;
        let mut kept = Vec::from_iter(echelon.pivots.iter().map(|pivot| pivot.0));
        kept.sort_unstable();
        let mut best: Option<(Self, Vec<_>)> = None;
        for cancellation in CANCELLATIONS {
            let cancels = |row: usize| echelon.rows[row].size(widths) < cancellation * rows[row].size(widths);
            let numbers = Vec::from_iter(kept.iter().map(|&row| (row, cancels(row))));
            let chosen = numbers
                .iter()
                .map(|&(row, is_replaced)| if is_replaced { &echelon.rows[row] } else { &rows[row] });
            let this = Self::of(Arc::new(Matrix::new(chosen.cloned().collect(), widths.len())), widths)
                .map_err(Fault::Other)?;
            if best.as_ref().is_none_or(|best| this.first_share > best.0.first_share) {
                best = Some((this, numbers));
            }
            if best.as_ref().is_some_and(|best| best.0.first_share >= SOUND) {
                break;
            }
        }
        let (this, numbers) =
            best.filter(|best| best.0.first_share >= BROKEN).ok_or(Fault::Unresolved(Vec::new()))?;
        Ok((this, Lineage { echelon, numbers }))
    }

    pub(crate) fn of(matrix: Arc<Matrix>, widths: &[f64]) -> Result<Self, Error> {
        let size = (matrix.count(), widths.len() + matrix.copies.len());
        let normal = NormalEquations::new(size, matrix.pattern.clone(), matrix.entries.clone())?;
        let mut this = Self { matrix, normal, widths: Vec::new(), first_share: 1.0 };
        this.first_share = this.share_at(widths);
        Ok(this)
    }

    pub(crate) fn share_at(&mut self, widths: &[f64]) -> f64 {
        let of_copies = self.matrix.copies.iter().map(|&(variable, ratio)| widths[variable] * ratio);
        self.widths = widths.iter().copied().chain(of_copies).collect();
        self.normal.factorise(&self.widths)
    }

    /// Factorises at other `widths`, and says whether the rows still suit them.
    pub(crate) fn factorise(&mut self, widths: &[f64]) -> bool {
        self.share_at(widths) >= (0.01 * self.first_share).clamp(BROKEN, 0.1 * SOUND)
    }

    /// The operations of a step, which takes some twenty solves and one factor with its inverse.
    pub(crate) fn step_work(&self) -> f64 {
        let (slots, products) = self.normal.size();
        (20 * (slots + 2 * self.matrix.entries.len() + 10 * self.widths.len()) + products) as f64
    }

    fn variables(&self) -> usize {
        self.widths.len() - self.matrix.copies.len()
    }

    /// The rows' multipliers, and the move nearest to `wanted` that changes their sums by `changes`. Both moves are
    /// in widths.
    pub(crate) fn solve(&self, mut wanted: Vec<f64>, mut changes: Vec<f64>) -> (Vec<f64>, Vec<f64>) {
        wanted.resize(self.widths.len(), 0.0);
        changes.resize(self.matrix.count(), 0.0);
        let (mut multipliers, mut found) = self.normal.solve(&wanted, &changes);
        multipliers.truncate(self.matrix.rows.len());
        found.truncate(self.variables());
        (multipliers, found)
    }

    /// For each variable, the share of its width squared that the rows leave it.
    pub(crate) fn freedoms(&mut self) -> Vec<f64> {
        let n = self.variables();
        self.normal.freedoms().into_iter().take(n).map(|freedom| freedom.clamp(0.0, 1.0)).collect()
    }

    /// Roughly how far each variable moves within the widths. A small freedom is lost in rounding, and this is not.
    pub(crate) fn spreads(&self) -> Vec<f64> {
        let (n, mut squares) = (self.variables(), vec![0.0; self.variables()]);
        for probe in 0..PROBES {
            let noise = (0..n as u64).map(|at| scatter(at * PROBES + probe)[0].signum()).collect();
            let found = self.solve(noise, Vec::new()).1;
            squares.iter_mut().zip(found).for_each(|(sum, it)| *sum += it * it / PROBES as f64);
        }
        squares
            .iter()
            .zip(&self.widths)
            .map(|(square, width)| width * square.sqrt().max(f64::EPSILON))
            .collect()
    }
}
