//! Merging the rows of a data-parallel term that repeat.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::table::{BLOCK, Data, Table};
use crate::graph::tape::{Array, Kind, Tape, Term};
use crate::numbers::order::sort_by_number;

/// The first row of each kind with the number of its like, unless over half the rows are distinct.
fn distinct_rows(data: &Data, set: u32) -> Option<Vec<(usize, f64)>> {
    let tables: Vec<&Table> = data.tables.iter().filter(|it| it.0 == set).map(|it| &*it.1).collect();
    let groupings = data.groupings.iter().filter(|it| it.set == set && !it.of_row.is_empty());
    let groupings: Vec<&[u32]> = groupings.map(|it| &*it.of_row).collect();
    let columns = || tables.iter().flat_map(|&table| (0..table.width()).map(move |column| (table, column)));
    let are_alike = |first: usize, second: usize| {
        columns().all(|(table, column)| table.at(first, column) == table.at(second, column))
            && groupings.iter().all(|of_row| of_row[first] == of_row[second])
    };
    let mix = |hash: &mut u64, word: u64| {
        *hash = (*hash ^ word ^ (word >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    };
    let (rows, mut distinct) = (data.rows(set), Vec::<(usize, f64)>::new());
    // If half the rows repeat, a scattered sample of this size should hold 32 pairs that are alike.
    let sample = 8 * rows.isqrt();
    if 8 * sample < rows {
        let scatter = |state: &mut u64, draw: usize| {
            mix(state, draw as u64);
            Some((*state % rows as u64) as usize)
        };
        let drawn: FxHashSet<usize> = (0..sample).scan(1, scatter).collect();
        let hash_of = |&row: &usize| {
            let mut hash = 1;
            columns().for_each(|(table, column)| mix(&mut hash, table.at(row, column).to_bits()));
            groupings.iter().for_each(|of_row| mix(&mut hash, of_row[row].into()));
            hash
        };
        if drawn.iter().map(hash_of).collect::<FxHashSet<u64>>().len() == drawn.len() {
            return None;
        }
    }
    let mut by_hash = FxHashMap::<u64, u32>::default();
    for first in (0..rows).step_by(BLOCK) {
        let hashes = &mut [1; BLOCK][..BLOCK.min(rows - first)];
        for (table, column) in columns() {
            let values = table.columns(first / BLOCK, column, 1);
            hashes.iter_mut().zip(values).for_each(|(hash, value)| mix(hash, value.to_bits()));
        }
        for of_row in &groupings {
            hashes.iter_mut().zip(&of_row[first..]).for_each(|(hash, &group)| mix(hash, group.into()));
        }
        for (row, &hash) in (first..).zip(&*hashes) {
            let place = *by_hash.entry(hash).or_insert(distinct.len() as u32);
            match distinct.get_mut(place as usize) {
                Some((like, count)) if are_alike(*like, row) => *count += 1.0,
                _ => distinct.push((row, 1.0)),
            }
        }
        if 2 * distinct.len() > rows {
            return None;
        }
    }
    Some(distinct)
}

/// Where the tables and groupings of the merged sets have gone.
#[derive(Default)]
struct Moves {
    tables: FxHashMap<u32, u32>,
    /// Each with the column of counts.
    groupings: FxHashMap<u32, (u32, Term)>,
}

impl Tape {
    fn merge_set(&mut self, set: u32, distinct: &[(usize, f64)], moves: &mut Moves) {
        let (old, merged) = (self.data.clone(), self.data.add_set(distinct.len()));
        let mut add = |width: usize, value: &dyn Fn((usize, f64), usize) -> f64| {
            let mut fill = |first: usize, column: usize, part: &mut [f64]| {
                part.iter_mut().zip(&distinct[first..]).for_each(|(out, &row)| *out = value(row, column));
            };
            self.data.add_table(merged, Table::new(distinct.len(), width, &mut fill))
        };
        for (id, (_, table)) in (0..).zip(&old.tables).filter(|(_, it)| it.0 == set) {
            moves.tables.insert(id, add(table.width(), &|(row, _), column| table.at(row, column)));
        }
        let table = add(1, &|(_, count), _| count);
        let counts = self.intern(Kind::Column { table, column: 0 }, &[]);
        for (id, grouping) in (0..).zip(&old.groupings).filter(|(_, it)| it.set == set) {
            let of_row = distinct.iter().map(|&(row, _)| grouping.group(row) as u32).collect();
            moves
                .groupings
                .insert(id, (self.data.add_grouping(merged, of_row, grouping.sizes.len()), counts));
        }
    }

    pub(crate) fn merge_repeated_rows(&mut self, root: Term) -> Term {
        let (uses, mut moves) = (self.uses(&[root], |_| false), Moves::default());
        let mut sets: Vec<u32> =
            (0..uses.len()).filter(|&node| uses[node] > 0).filter_map(|node| self.set_of(node)).collect();
        sort_by_number(&mut sets, |&set| set.into());
        sets.dedup();
        // The rows of an array have their places.
        for node in (0..uses.len()).filter(|&node| uses[node] > 0) {
            if let Kind::Array(Array::Collect(set) | Array::Element { set, .. }) = self.kind(node) {
                sets.retain(|&other| other != set);
            }
        }
        for set in sets {
            // Fewer rows than a block cost little more than none.
            let distinct = (self.data.rows(set) > BLOCK).then(|| distinct_rows(&self.data, set)).flatten();
            if let Some(distinct) = distinct {
                self.merge_set(set, &distinct, &mut moves);
            }
        }
        let mut onto_merged = |tape: &mut Self, node: usize, images: &[Term]| match tape.kind(node) {
            Kind::Column { table, column } => {
                Some(tape.intern(Kind::Column { table: *moves.tables.get(&table)?, column }, &[]))
            }
            Kind::Pick(grouping) => {
                let (grouping, effects) =
                    (moves.groupings.get(&grouping)?.0, tape.operand_images(node, images));
                Some(tape.pick(grouping, &effects))
            }
            Kind::Total { grouping, group } => {
                let &(grouping, counts) = moves.groupings.get(&grouping)?;
                let term = tape.image(tape.operands(node)[0], images);
                let weighted = tape.multiply(counts, term);
                Some(tape.total(grouping, group, weighted))
            }
            Kind::Leaf
            | Kind::Sum
            | Kind::Product
            | Kind::Select
            | Kind::Apply(_)
            | Kind::Residue
            | Kind::Array(_) => None,
        };
        self.rewrite(&[root], &uses, &mut onto_merged)[0]
    }
}
