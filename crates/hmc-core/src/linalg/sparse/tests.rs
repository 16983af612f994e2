use super::Pattern;
use crate::linalg::Algebra;

const SIDE: usize = 150;

/// A chain with scattered links and two cliques, so that there are panels of every width, with and without gaps.
fn links() -> Vec<(usize, usize)> {
    let clique = |from: usize, to: usize| (from..to).flat_map(move |i| (from..i).map(move |j| (i, j)));
    let scattered = (0..SIDE).flat_map(|i| [(i, (i + 1) % SIDE), (i, (i * i * 7 + 3) % SIDE)]);
    scattered.chain(clique(10, 35)).chain(clique(90, 108)).filter(|(i, j)| i != j).collect()
}

fn matrix() -> Vec<f64> {
    let mut matrix = vec![0.0; SIDE * SIDE];
    (0..SIDE).for_each(|i| matrix[i * SIDE + i] = 1.0);
    for (i, j) in links() {
        let value = ((3 * i + j) as f64).sin();
        for (at, change) in [((i, j), value), ((j, i), value), ((i, i), value.abs()), ((j, j), value.abs())] {
            matrix[at.0 * SIDE + at.1] += change;
        }
    }
    matrix
}

#[test]
fn either_order_gives_the_dense_inverse_and_its_solves() {
    let (matrix, mut inverse, mut algebra) = (matrix(), matrix(), Algebra::new(SIDE));
    let mut factor = matrix.clone();
    algebra.cholesky(SIDE, &mut factor);
    algebra.inverse(SIDE, &factor, &mut inverse);
    let patterns = [Pattern::new, Pattern::by_levels]
        .map(|new| new(SIDE, &mut links().into_iter(), usize::MAX).unwrap());
    for width in [1, 2, 4, 8] {
        assert!(patterns[0].blocks.iter().any(|it| it.is_panel && it.columns.len() == width), "{width}");
    }
    for pattern in patterns {
        let at = |of: &[f64], (i, j): (usize, usize)| of[pattern.order[i] * SIDE + pattern.order[j]];
        let mut diagonal = Vec::from_iter((0..SIDE).map(|i| at(&matrix, (i, i))));
        let mut lower = Vec::from_iter(pattern.places().map(|place| at(&matrix, place)));
        pattern.factorise(&mut diagonal, &mut lower);
        let reciprocals = Vec::from_iter(diagonal.iter().map(|pivot| pivot.recip()));

        let mut column = Vec::from_iter((0..SIDE).map(|i| f64::from(i == 3)));
        pattern.solve_lower(&lower, &mut column);
        column.iter_mut().zip(&reciprocals).for_each(|(x, scale)| *x *= scale);
        pattern.solve_upper(&lower, &mut column);
        assert!((0..SIDE).all(|i| (column[i] - at(&inverse, (i, 3))).abs() < 1e-12));

        let (mut on, mut off) = (reciprocals.clone(), vec![0.0; lower.len()]);
        pattern.pull_back((&reciprocals, &lower), &mut on, &mut off, &mut vec![0.0; pattern.spare_len()]);
        assert!((0..SIDE).all(|i| (on[i] - at(&inverse, (i, i))).abs() < 1e-12));
        assert!(pattern.places().zip(off).all(|(place, it)| (it - 2.0 * at(&inverse, place)).abs() < 1e-12));
    }
}

#[test]
fn a_factor_past_the_limit_is_refused() {
    for new in [Pattern::new, Pattern::by_levels] {
        assert!(new(SIDE, &mut links().into_iter(), 1000).is_none());
    }
}
