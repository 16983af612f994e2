//! The data of terms that are summed over rows: tables of numbers, and groupings of the rows.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::numbers::order::sort_by_number;

/// Rows are stored and computed this many at a time, so that a block is read from memory once.
pub(crate) const BLOCK: usize = 256;

/// Runs of one group that are this long on average are summed as vectors.
const LONG_RUN: usize = 16;

/// What is known of a column without looking at its rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Summary {
    pub(crate) range: (f64, f64),
    pub(crate) is_binary: bool,
    pub(crate) has_nan: bool,
}

/// Columns of numbers. Each block of rows is stored column by column, and the last is padded.
pub(crate) struct Table {
    values: Box<[f64]>,
    rows: usize,
    pub(crate) summaries: Box<[Summary]>,
}

impl std::fmt::Debug for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Table").field("summaries", &self.summaries).finish_non_exhaustive()
    }
}

impl Table {
    /// `fill` is given a first row, a column, and the place for that column's next rows.
    pub(crate) fn new(rows: usize, width: usize, fill: &mut dyn FnMut(usize, usize, &mut [f64])) -> Self {
        let mut values = vec![0.0; rows.next_multiple_of(BLOCK) * width];
        let empty = Summary { range: (f64::INFINITY, f64::NEG_INFINITY), is_binary: true, has_nan: false };
        let mut summaries = vec![empty; width];
        for (index, part) in values.chunks_mut(BLOCK).enumerate() {
            let (first, column) = (index / width * BLOCK, index % width);
            let part = &mut part[..BLOCK.min(rows - first)];
            fill(first, column, part);
            let Summary { range: (mut least, mut most), mut is_binary, mut has_nan } = summaries[column];
            for &x in &*part {
                (least, most) = (if x < least { x } else { least }, if x > most { x } else { most });
                (is_binary, has_nan) = (is_binary & ((x == 0.0) | (x == 1.0)), has_nan | x.is_nan());
            }
            summaries[column] = Summary { range: (least, most), is_binary, has_nan };
        }
        Self { values: values.into(), rows, summaries: summaries.into() }
    }

    /// Of one column.
    pub(crate) fn of(numbers: &[f64]) -> Self {
        Self::new(numbers.len(), 1, &mut |first, _, part| {
            part.copy_from_slice(&numbers[first..][..part.len()])
        })
    }

    /// Those of a table of one column.
    pub(crate) fn numbers(&self) -> &[f64] {
        &self.values[..self.rows]
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.summaries.iter().all(|it| !it.has_nan && it.range.0.is_finite() && it.range.1.is_finite())
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.rows == other.rows && self.values == other.values)
    }

    pub(crate) fn width(&self) -> usize {
        self.summaries.len()
    }

    /// `len` columns of a block, from `column` on.
    #[inline(always)]
    pub(crate) fn columns(&self, block: usize, column: usize, len: usize) -> &[f64] {
        &self.values[(block * self.summaries.len() + column) * BLOCK..][..len * BLOCK]
    }

    pub(crate) fn at(&self, row: usize, column: usize) -> f64 {
        self.columns(row / BLOCK, column, 1)[row % BLOCK]
    }

    /// Whether the squares of its numbers could overflow or underflow.
    fn is_extreme(&self) -> bool {
        let mut sizes = self.summaries.iter().map(|it| it.range.0.abs().max(it.range.1.abs()));
        sizes.any(|size| size != 0.0 && !(1e-100..1e100).contains(&size))
    }
}

/// A partition of some rows. The one with a single group stands for the set of rows itself.
#[derive(Debug)]
pub(crate) struct Grouping {
    pub(crate) set: u32,
    /// Empty for the whole set.
    pub(crate) of_row: Box<[u32]>,
    pub(crate) sizes: Box<[usize]>,
    /// Where each run of rows in one group ends, if the runs are long.
    run_ends: Box<[u32]>,
}

impl Grouping {
    fn new(set: u32, of_row: Box<[u32]>, sizes: Box<[usize]>) -> Self {
        let ends = || (1..=of_row.len()).filter(|&end| of_row.get(end) != Some(&of_row[end - 1]));
        let is_sorted = LONG_RUN * ends().count() <= of_row.len();
        let run_ends = if is_sorted { ends().map(|end| end as u32).collect() } else { Box::default() };
        Self { set, of_row, sizes, run_ends }
    }

    /// The group of each run in a block, and its rows there, if the runs are long.
    #[inline(always)]
    pub(crate) fn runs(&self, block: usize) -> Option<impl Iterator<Item = (usize, Range<usize>)>> {
        let (first, mut start) = (block * BLOCK, 0);
        let ends = &self.run_ends[self.run_ends.partition_point(|&end| end as usize <= first)..];
        let run = move |&end: &u32| {
            let rows = std::mem::replace(&mut start, BLOCK.min(end as usize - first))..start;
            (!rows.is_empty()).then(|| (self.of_row[first + rows.start] as usize, rows))
        };
        (!ends.is_empty()).then(|| ends.iter().map_while(run))
    }

    pub(crate) fn group(&self, row: usize) -> usize {
        self.of_row.get(row).map_or(0, |&group| group as usize)
    }
}

/// The grouping by two others at once, and their groups in each of its own, in increasing order.
pub(crate) type Joint = (u32, Arc<[[u32; 2]]>);

/// All the data of a graph, which its clones share.
#[derive(Clone, Debug, Default)]
pub(crate) struct Data {
    /// Each with its set of rows.
    pub(crate) tables: Vec<(u32, Arc<Table>)>,
    pub(crate) groupings: Vec<Arc<Grouping>>,
    joints: FxHashMap<[u32; 2], Joint>,
    /// The set for the entries of arrays, by their length and by how many maps are open.
    array_sets: FxHashMap<(usize, u32), u32>,
    /// Whether some table is in units so extreme that products must not be reordered.
    pub(crate) is_extreme: bool,
}

impl Data {
    pub(crate) fn table(&self, table: u32) -> &Arc<Table> {
        &self.tables[table as usize].1
    }

    pub(crate) fn grouping(&self, grouping: u32) -> &Arc<Grouping> {
        &self.groupings[grouping as usize]
    }

    pub(crate) fn rows(&self, set: u32) -> usize {
        self.grouping(set).sizes[0]
    }

    pub(crate) fn add_set(&mut self, rows: usize) -> u32 {
        let set = self.groupings.len() as u32;
        self.groupings.push(Arc::new(Grouping::new(set, Box::default(), [rows].into())));
        set
    }

    /// Arrays of one length share a set, so that maps over them fuse. A map inside another has its own.
    pub(crate) fn array_set(&mut self, len: usize, open_maps: u32) -> u32 {
        let set = self.array_sets.get(&(len, open_maps)).copied().unwrap_or_else(|| self.add_set(len));
        *self.array_sets.entry((len, open_maps)).or_insert(set)
    }

    pub(crate) fn add_table(&mut self, set: u32, table: Table) -> u32 {
        self.push_table(set, Arc::new(table))
    }

    /// The table with these numbers, added if it is new.
    pub(crate) fn share_table(&mut self, set: u32, table: &Arc<Table>) -> u32 {
        let known = self.tables.iter().position(|it| it.0 == set && it.1.is_same(table));
        known.map_or_else(|| self.push_table(set, table.clone()), |known| known as u32)
    }

    fn push_table(&mut self, set: u32, table: Arc<Table>) -> u32 {
        self.is_extreme |= table.is_extreme();
        self.tables.push((set, table));
        self.tables.len() as u32 - 1
    }

    /// The grouping with these groups, made if it is new.
    pub(crate) fn add_grouping(&mut self, set: u32, of_row: Box<[u32]>, groups: usize) -> u32 {
        let is_same = |it: &Arc<Grouping>| {
            it.set == set && it.sizes.len() == groups && (groups == 1 || it.of_row == of_row)
        };
        if let Some(known) = self.groupings[set as usize..].iter().position(is_same) {
            return set + known as u32;
        }
        let mut sizes = vec![0; groups];
        of_row.iter().for_each(|&group| sizes[group as usize] += 1);
        self.groupings.push(Arc::new(Grouping::new(set, of_row, sizes.into())));
        self.groupings.len() as u32 - 1
    }

    pub(crate) fn joint(&mut self, pair: [u32; 2]) -> Joint {
        if let Some(joint) = self.joints.get(&pair) {
            return joint.clone();
        }
        let [first, second] = pair.map(|grouping| self.grouping(grouping).clone());
        let (set, is_whole) = (first.set, pair.map(|grouping| grouping == first.set));
        let joint = if pair[0] == pair[1] || is_whole.contains(&true) {
            let finer = pair[usize::from(is_whole[0])];
            let groups = 0..self.grouping(finer).sizes.len() as u32;
            (finer, groups.map(|group| is_whole.map(|is_whole| if is_whole { 0 } else { group })).collect())
        } else {
            let of_rows = || first.of_row.iter().zip(&second.of_row).map(|(&first, &second)| [first, second]);
            let mut cells: Vec<[u32; 2]> = of_rows().collect();
            sort_by_number(&mut cells, |cell| u64::from(cell[0]) << 32 | u64::from(cell[1]));
            cells.dedup();
            let of_row = of_rows().map(|cell| cells.partition_point(|&other| other < cell) as u32).collect();
            (self.add_grouping(set, of_row, cells.len()), cells.into())
        };
        self.joints.entry(pair).or_insert(joint).clone()
    }
}
