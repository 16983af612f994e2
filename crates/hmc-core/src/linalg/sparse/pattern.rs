//! The entries that elimination fills, and where each product goes.

use std::ops::Range;

use super::order;

/// Fewer consecutive entries do not repay a vector loop.
const SHORTEST_RUN: usize = 4;
/// The widths of panels, and the fewest rows below one.
const WIDTHS: [usize; 4] = [8, 4, 2, 1];
const SHORTEST_PANEL: usize = 5;

/// Where one entry's products with those after it in its column are subtracted.
#[derive(Clone, Copy, Debug)]
pub(super) enum Targets {
    /// In consecutive entries from this one on, as in a dense block.
    From(u32),
    /// In the entries listed from this place of [`Pattern::listed`] on.
    Listed(u32),
}

/// Columns that are worked on together.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub(super) columns: Range<usize>,
    /// Whether they are full among themselves, and have the same rows below that.
    pub(super) is_panel: bool,
}

/// The entries of L below the diagonal, column by column, in the order of elimination.
#[derive(Clone, Debug, Default)]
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
    pub(super) blocks: Vec<Block>,
    pub(super) targets: Vec<Targets>,
    /// The targets that are not consecutive.
    pub listed: Vec<u32>,
    /// The products in one factorisation.
    pub products: usize,
}

type Edges<'a> = &'a mut dyn Iterator<Item = (usize, usize)>;

fn neighbours(n: usize, edges: Edges<'_>) -> Vec<Vec<usize>> {
    let mut lists = vec![Vec::new(); n];
    for (row, column) in edges.filter(|(row, column)| row != column) {
        lists[row].push(column);
        lists[column].push(row);
    }
    for list in &mut lists {
        list.sort_unstable();
        list.dedup();
    }
    lists
}

impl Pattern {
    /// In an order that keeps the factor small, and in panels. `None` past `most_products`.
    pub fn new(n: usize, edges: Edges<'_>, most_products: usize) -> Option<Self> {
        let neighbours = neighbours(n, edges);
        let mut pattern = Self::filled(order::approximate(&neighbours)?, &neighbours, most_products)?;
        pattern.find_blocks();
        Some(pattern.with_targets())
    }

    /// For a hierarchy, which is eliminated from its leaves up, one column at a time.
    pub fn by_levels(n: usize, edges: Edges<'_>, most_products: usize) -> Option<Self> {
        let neighbours = neighbours(n, edges);
        let pattern =
            Self::filled(order::by_levels(&neighbours, most_products)?, &neighbours, most_products)?;
        Some(Self { blocks: vec![Block { columns: 0..n, is_panel: false }], ..pattern }.with_targets())
    }

    /// A column has its own entries, and those of each column whose first entry is in its row.
    fn filled(order: Vec<usize>, neighbours: &[Vec<usize>], most_products: usize) -> Option<Self> {
        let n = order.len();
        let mut this = Self { places: vec![0; n], starts: vec![0], ..Self::default() };
        order.iter().enumerate().for_each(|(column, &variable)| this.places[variable] = column);
        let (mut children, mut seen_by, mut own) = (vec![Vec::new(); n], vec![usize::MAX; n], Vec::new());
        for (column, &variable) in order.iter().enumerate() {
            let inherited = children[column].iter().flat_map(|&child| &this.rows[this.entries(child)]);
            let all =
                neighbours[variable].iter().map(|&i| this.places[i]).chain(inherited.map(|&it| it as usize));
            let is_new =
                |&row: &usize| row > column && std::mem::replace(&mut seen_by[row], column) != column;
            own.extend(all.filter(is_new).map(|row| row as u32));
            own.sort_unstable();
            this.products += own.len() * (own.len() + 1) / 2;
            if this.products > most_products {
                return None;
            }
            if let Some(&parent) = own.first() {
                children[parent as usize].push(column);
            }
            this.rows.append(&mut own);
            this.owners.resize(this.rows.len(), column as u32);
            this.starts.push(this.rows.len());
        }
        Some(Self { order, ..this })
    }

    fn find_blocks(&mut self) {
        let mut first = 0;
        while first < self.order.len() {
            let len = self.entries(first).len();
            let nests = |k: usize| {
                self.rows[self.starts[first] + k - 1] as usize == first + k
                    && self.entries(first + k).len() + k == len
            };
            let width =
                WIDTHS.into_iter().find(|&width| len + 1 >= width + SHORTEST_PANEL && (1..width).all(nests));
            let end = first + width.unwrap_or(1);
            match self.blocks.last_mut() {
                Some(last) if !last.is_panel && width.is_none() => last.columns.end = end,
                _ => self.blocks.push(Block { columns: first..end, is_panel: width.is_some() }),
            }
            first = end;
        }
    }

    /// A panel needs only those of its last column.
    fn with_targets(self) -> Self {
        let (mut targets, mut listed) = (vec![Targets::From(0); self.rows.len()], Vec::new());
        let needing = |block: &Block| {
            if block.is_panel { block.columns.end - 1..block.columns.end } else { block.columns.clone() }
        };
        for entries in self.blocks.iter().flat_map(needing).map(|column| self.entries(column)) {
            for entry in entries.clone() {
                let (first, mut left) = (listed.len(), self.entries(self.rows[entry] as usize));
                for &row in &self.rows[entry + 1..entries.end] {
                    if self.rows[left.start] != row {
                        left.start += self.rows[left.clone()].partition_point(|&each| each < row);
                    }
                    listed.push(left.start as u32);
                    left.start += 1;
                }
                let found = &listed[first..];
                targets[entry] = Targets::Listed(first as u32);
                if found.len() >= SHORTEST_RUN
                    && (found[found.len() - 1] - found[0]) as usize == found.len() - 1
                {
                    targets[entry] = Targets::From(found[0]);
                    listed.truncate(first);
                }
            }
        }
        Self { targets, listed, ..self }
    }

    #[inline(always)]
    pub(super) fn entries(&self, column: usize) -> Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    /// The number of the entry in this row and column, which must be in the pattern.
    pub fn entry(&self, row: usize, column: usize) -> usize {
        self.starts[column] + self.rows[self.entries(column)].partition_point(|&each| (each as usize) < row)
    }

    /// The scratch space that [`pull_back`](Self::pull_back) needs; none if the order is by levels.
    pub fn spare_len(&self) -> usize {
        let panels = self.blocks.iter().filter(|block| block.is_panel);
        panels.map(|block| 2 * WIDTHS[0] * self.entries(block.columns.start).len()).max().unwrap_or(0)
    }
}
