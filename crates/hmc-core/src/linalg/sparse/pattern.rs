//! The order in which a sparse symmetric matrix is eliminated, and the entries that this fills.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

/// Fewer consecutive entries do not repay a vector loop.
const SHORTEST_RUN: usize = 4;

/// Where one entry's products with those after it in its column are subtracted.
#[derive(Clone, Copy, Debug)]
pub(super) enum Targets {
    /// In consecutive entries from this one on, as in a dense block.
    From(u32),
    /// In the entries listed from this place of [`Pattern::listed`] on.
    Listed(u32),
}

/// The entries of L below the diagonal, column by column, in the order of elimination.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The variable that each column eliminates.
    pub order: Vec<usize>,
    /// The column of each variable.
    pub places: Vec<usize>,
    pub(super) starts: Vec<usize>,
    /// Each entry's row.
    pub rows: Vec<u32>,
    /// Each entry's column.
    pub owners: Vec<u32>,
    pub(super) targets: Vec<Targets>,
    /// The targets that are not consecutive.
    pub listed: Vec<u32>,
    /// The products in one factorisation.
    pub products: usize,
}

impl Pattern {
    /// Eliminates a variable of least degree at each step. `None` past `most_products`.
    ///
    /// Of equals it takes the one with the fewest generations eliminated below it. A tree then goes level by level, and
    /// no pivot that is large in a neck depends on one that cancels there.
    pub fn new(
        n: usize,
        edges: &mut dyn Iterator<Item = (usize, usize)>,
        most_products: usize,
    ) -> Option<Self> {
        let mut neighbours = vec![BTreeSet::new(); n];
        for (row, column) in edges.filter(|(row, column)| row != column) {
            neighbours[row].insert(column);
            neighbours[column].insert(row);
        }
        let mut queue: BinaryHeap<_> = (0..n).map(|i| Reverse((neighbours[i].len(), 0, i))).collect();
        let mut heights = vec![0; n];
        let (mut order, mut places, mut products) = (Vec::new(), vec![usize::MAX; n], 0);
        while let Some(Reverse((degree, height, next))) = queue.pop() {
            if places[next] != usize::MAX || (degree, height) != (neighbours[next].len(), heights[next]) {
                continue;
            }
            products += degree * (degree + 1) / 2;
            if products > most_products {
                return None;
            }
            places[next] = order.len();
            order.push(next);
            let clique = std::mem::take(&mut neighbours[next]);
            for &i in &clique {
                neighbours[i].remove(&next);
                // Among what is left everything is joined already.
                if neighbours[i].len() + order.len() + 1 < n {
                    neighbours[i].extend(clique.iter().filter(|&&j| j != i));
                }
                heights[i] = heights[i].max(height + 1);
                queue.push(Reverse((neighbours[i].len(), heights[i], i)));
            }
            neighbours[next] = clique;
        }
        let (mut starts, mut rows, mut owners) = (vec![0], Vec::new(), Vec::new());
        for &variable in &order {
            let first = rows.len();
            rows.extend(neighbours[variable].iter().map(|&i| places[i] as u32));
            rows[first..].sort_unstable();
            owners.resize(rows.len(), places[variable] as u32);
            starts.push(rows.len());
        }
        let mut pattern =
            Self { order, places, starts, rows, owners, targets: Vec::new(), listed: Vec::new(), products };
        pattern.find_targets();
        Some(pattern)
    }

    fn find_targets(&mut self) {
        for column in 0..self.order.len() {
            let end = self.starts[column + 1];
            for entry in self.starts[column]..end {
                let later = self.rows[entry + 1..end].iter();
                let found: Vec<u32> =
                    later.map(|&row| self.entry(row as usize, self.rows[entry] as usize) as u32).collect();
                if found.len() >= SHORTEST_RUN && found.windows(2).all(|pair| pair[1] == pair[0] + 1) {
                    self.targets.push(Targets::From(found[0]));
                } else {
                    self.targets.push(Targets::Listed(self.listed.len() as u32));
                    self.listed.extend(found);
                }
            }
        }
    }

    /// The number of the entry in this row and column, which must be in the pattern.
    pub fn entry(&self, row: usize, column: usize) -> usize {
        let rows = &self.rows[self.starts[column]..self.starts[column + 1]];
        self.starts[column] + rows.partition_point(|&each| (each as usize) < row)
    }
}
