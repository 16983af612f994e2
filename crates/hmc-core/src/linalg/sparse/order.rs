//! The order in which a sparse symmetric matrix is eliminated.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

/// The variables from first to last, by faer's approximate minimum degree. Each has a sorted list of `neighbours`.
pub(super) fn approximate(neighbours: &[Vec<usize>]) -> Option<Vec<usize>> {
    let (n, rows, mut starts) = (neighbours.len(), neighbours.concat(), vec![0]);
    neighbours.iter().for_each(|list| starts.push(starts[starts.len() - 1] + list.len()));
    let matrix = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
    let mut memory = MemBuffer::try_new(amd::order_scratch::<usize>(n, rows.len())).ok()?;
    let (mut order, mut places) = (vec![0; n], vec![0; n]);
    amd::order(&mut order, &mut places, matrix, Default::default(), MemStack::new(&mut memory)).ok()?;
    Some(order)
}

/// The same, taking a variable of least degree at each step. `None` past `most_products`.
///
/// Of equals it takes the one with the fewest generations eliminated below it. A tree then goes level by level, and
/// no pivot that is large in a neck depends on one that cancels there.
pub(super) fn by_levels(neighbours: &[Vec<usize>], most_products: usize) -> Option<Vec<usize>> {
    let mut neighbours: Vec<BTreeSet<usize>> =
        neighbours.iter().map(|list| list.iter().copied().collect()).collect();
    let n = neighbours.len();
    let mut queue: BinaryHeap<_> = (0..n).map(|i| Reverse((neighbours[i].len(), 0, i))).collect();
    let (mut order, mut is_gone, mut heights, mut products) = (Vec::new(), vec![false; n], vec![0; n], 0);
    while let Some(Reverse((degree, height, next))) = queue.pop() {
        if is_gone[next] || (degree, height) != (neighbours[next].len(), heights[next]) {
            continue;
        }
        products += degree * (degree + 1) / 2;
        if products > most_products {
            return None;
        }
        is_gone[next] = true;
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
    }
    Some(order)
}
