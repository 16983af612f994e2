//! Replacing many squares of affine forms by a few with the same sum.
//!
//! Every step is an orthogonal transformation of the rows, so the result is the R of a QR
//! factorisation, and no number is squared that the plain sum would not square. Rows with the same
//! atoms are first centred on their mean, which keeps the digits of columns like 10⁸ ± 1. The mean
//! then stands for all the rows, and so would its rounding: there it is kept in twice the precision.

use rustc_hash::FxHashMap;

use crate::numbers::function::exact_sum;
use crate::numbers::order::sort_by_number;

/// The atom whose value is one. It comes last in every row.
pub(super) const CONSTANT: usize = usize::MAX;

/// What a row costs besides its entries.
pub(super) const ROW_COST: usize = 2;

/// A column whose mean is this many times its spread loses five digits.
const FAR: f64 = 1e5;

/// An atom and its coefficient.
pub(super) type Entry = (usize, f64);

/// `weight` × (Σ coefficient × atom)².
#[derive(Clone, Debug, Default)]
pub(super) struct Square {
    pub(super) weight: f64,
    pub(super) entries: Vec<Entry>,
    /// What the coefficients lack, if the sum must be taken in twice the precision.
    pub(super) lacking: Option<Vec<Entry>>,
}

/// The rows that have one set of atoms.
struct Block {
    atoms: Box<[usize]>,
    /// The first row, from which the mean is measured.
    origin: Box<[f64]>,
    mean: Box<[f64]>,
    weight: f64,
    /// The R of the centred rows. Each row starts at the diagonal, and is empty until it is needed.
    triangle: Vec<Vec<f64>>,
}

#[derive(Default)]
pub(super) struct Squares {
    blocks: Vec<Block>,
    by_atoms: FxHashMap<Box<[usize]>, usize>,
    latest: usize,
    row: Vec<f64>,
}

/// Whether the square of a coefficient is far from overflow and underflow.
pub(super) fn is_ordinary(x: f64) -> bool {
    x == 0.0 || (1e-100..1e100).contains(&x.abs())
}

pub(super) fn cost(squares: &[Square]) -> usize {
    squares.iter().map(|square| square.entries.len() + ROW_COST).sum()
}

fn sort_by_atom(entries: &mut [Entry]) {
    entries.sort_unstable_by_key(|entry| entry.0);
}

/// The cosine and sine of the rotation that moves all of `lower` into `upper`.
fn rotation(upper: f64, lower: f64) -> (f64, f64) {
    let length = match (upper * upper + lower * lower).sqrt() {
        length if (1e-140..1e140).contains(&length) => length,
        _ => upper.hypot(lower),
    };
    (upper / length, lower / length)
}

impl Block {
    /// Returns how many more numbers it holds.
    fn add(&mut self, weight: f64, row: &mut [f64]) -> usize {
        let total = self.weight + weight;
        let (share, spread) = (weight / total, (self.weight * (weight / total)).sqrt());
        self.weight = total;
        for ((x, origin), mean) in row.iter_mut().zip(&self.origin).zip(&mut self.mean) {
            let deviation = (*x - origin) - *mean;
            *mean += share * deviation;
            *x = spread * deviation;
        }
        self.triangle.resize(row.len(), Vec::new());
        for (column, upper) in self.triangle.iter_mut().enumerate() {
            let lower = &mut row[column..];
            if lower[0] == 0.0 {
                continue;
            } else if upper.is_empty() {
                upper.extend_from_slice(lower);
                return lower.len();
            }
            let (cos, sin) = rotation(upper[0], lower[0]);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                (*upper, *lower) = (cos * *upper + sin * *lower, cos * *lower - sin * *upper);
            }
        }
        0
    }

    fn squares(&self, is_far: bool) -> impl Iterator<Item = Square> {
        let entries = |values: &[f64]| -> Vec<Entry> {
            let atoms = &self.atoms[self.atoms.len() - values.len()..];
            atoms.iter().copied().zip(values.iter().copied()).filter(|entry| entry.1 != 0.0).collect()
        };
        let (mean, lacking): (Vec<f64>, Vec<f64>) =
            self.origin.iter().zip(&self.mean).map(|(&origin, &mean)| exact_sum(origin, mean)).unzip();
        let lacking = (is_far && !self.triangle.is_empty()).then(|| entries(&lacking));
        let mean = Square { weight: self.weight, entries: entries(&mean), lacking };
        [mean].into_iter().chain(self.triangle.iter().map(move |row| Square {
            weight: 1.0,
            entries: entries(row),
            lacking: None,
        }))
    }
}

impl Squares {
    /// Adds a square with a positive weight, and returns how many more numbers are held. The entries
    /// may be in any order, and an atom may repeat.
    pub(super) fn add(&mut self, weight: f64, entries: &mut Vec<Entry>) -> usize {
        entries.push((CONSTANT, 0.0));
        sort_by_atom(entries);
        entries.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        self.row.clear();
        self.row.extend(entries.iter().map(|entry| entry.1));
        let atoms = || entries.iter().map(|entry| entry.0);
        if !self.blocks.get(self.latest).is_some_and(|block| block.atoms.iter().copied().eq(atoms())) {
            self.latest = *self.by_atoms.entry(atoms().collect()).or_insert(self.blocks.len());
        }
        if let Some(block) = self.blocks.get_mut(self.latest) {
            return block.add(weight, &mut self.row);
        }
        let (origin, mean) = (self.row[..].into(), vec![0.0; entries.len()].into());
        self.blocks.push(Block { atoms: atoms().collect(), origin, mean, weight, triangle: Vec::new() });
        entries.len()
    }

    /// Whether some column varies, but by far less than its size.
    fn is_far(&self) -> bool {
        let mut squares = FxHashMap::<usize, [f64; 2]>::default();
        for block in self.blocks.iter().filter(|block| !block.triangle.is_empty()) {
            for (column, (&atom, origin)) in block.atoms.iter().zip(&block.origin).enumerate() {
                let above =
                    block.triangle[..=column].iter().rev().zip(0..).filter_map(|(row, at)| row.get(at));
                let [size, spread] = squares.entry(atom).or_default();
                (*size, *spread) =
                    (*size + block.weight * origin * origin, *spread + above.map(|x| x * x).sum::<f64>());
            }
        }
        squares.values().any(|&[size, spread]| spread > 0.0 && size > FAR * FAR * spread)
    }

    /// The constant part of the sum, and the fewest squares found for the rest.
    pub(super) fn finish(&self) -> (f64, Vec<Square>) {
        let is_far = self.is_far();
        let (constant, squares) =
            without_constants(self.blocks.iter().flat_map(|block| block.squares(is_far)));
        let merged =
            (self.blocks.len() > 1 && !is_far).then(|| merge(&squares)).flatten().map(without_constants);
        match merged {
            Some((more, merged)) if 10 * cost(&merged) < 9 * cost(&squares) => (constant + more, merged),
            _ => (constant, squares),
        }
    }
}

fn without_constants(squares: impl IntoIterator<Item = Square>) -> (f64, Vec<Square>) {
    let (mut constant, mut others) = (0.0, Vec::new());
    for square in squares {
        match square.entries[..] {
            [] => {}
            [(CONSTANT, value)] => constant += square.weight * value * value,
            _ => others.push(square),
        }
    }
    (constant, others)
}

/// A sparse QR, row by row, unless it fills in too much. The rarest atoms are eliminated first, so
/// that a group's effects fill in nothing but what all groups share.
fn merge(squares: &[Square]) -> Option<Vec<Square>> {
    let mut counts = FxHashMap::<usize, usize>::default();
    squares.iter().flat_map(|it| &it.entries).for_each(|entry| *counts.entry(entry.0).or_default() += 1);
    counts.insert(CONSTANT, usize::MAX);
    let mut atoms: Vec<usize> = counts.keys().copied().collect();
    atoms.sort_unstable();
    sort_by_number(&mut atoms, |atom| counts[atom] as u64);
    let ranks: FxHashMap<usize, usize> = atoms.iter().copied().zip(0..).collect();
    let longest = squares.iter().map(|square| square.entries.len()).max()?;
    let (mut budget, mut room) = (cost(squares) * (100 + 2 * longest), 2 * cost(squares));

    let mut triangle = vec![Square::default(); atoms.len()];
    for square in squares {
        let mut lower = square.clone();
        lower.entries.iter_mut().for_each(|entry| entry.0 = ranks[&entry.0]);
        sort_by_atom(&mut lower.entries);
        while let Some(&(column, _)) = lower.entries.first() {
            let upper = &mut triangle[column];
            let before = upper.entries.len();
            if before == 0 {
                std::mem::swap(upper, &mut lower)
            } else {
                rotate(upper, &mut lower)
            }
            budget = budget.checked_sub(upper.entries.len())?;
            room = room.checked_sub(upper.entries.len() - before)?;
        }
    }
    triangle.iter_mut().flat_map(|it| &mut it.entries).for_each(|entry| entry.0 = atoms[entry.0]);
    Some(triangle)
}

/// Removes the first entry of `lower`, whose atom is also the first of `upper`.
fn rotate(upper: &mut Square, lower: &mut Square) {
    let [(above, up), (below, down)] = [&mut *upper, &mut *lower].map(|square| {
        let root = std::mem::replace(&mut square.weight, 1.0).sqrt();
        let room = Vec::with_capacity(square.entries.len() + 1);
        (std::mem::replace(&mut square.entries, room), root)
    });
    let (cos, sin) = rotation(up * above[0].1, down * below[0].1);
    let (mut above, mut below) = (above.into_iter().peekable(), below.into_iter().peekable());
    while let Some(atom) = [above.peek(), below.peek()].into_iter().flatten().map(|entry| entry.0).min() {
        let [x, y] = [(&mut above, up), (&mut below, down)]
            .map(|(row, root)| row.next_if(|entry| entry.0 == atom).map_or(0.0, |entry| root * entry.1));
        let rest = cos * y - sin * x;
        if !upper.entries.is_empty() && rest != 0.0 {
            lower.entries.push((atom, rest));
        }
        upper.entries.push((atom, cos * x + sin * y));
    }
}
