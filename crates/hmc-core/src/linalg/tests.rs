use super::*;
use crate::{Lanes, Mask};

const SIDES: [usize; 7] = [1, 2, 3, 5, 17, 29, 130];

/// Irregular entries, different in each lane.
fn entries<T: Real>(len: usize) -> Vec<T> {
    (0..len).map(|i| T::from_fn(|lane| ((i * i + 3 * i + 7 * lane + 1) as f64).sin())).collect()
}

fn positive_definite<T: Real>(n: usize) -> Vec<T> {
    let root = entries::<T>(n * n);
    let entry = |i: usize, j: usize| dot(&root[i * n..][..n], &root[j * n..]) + f64::from(i == j);
    (0..n * n).map(|index| entry(index / n, index % n)).collect()
}

fn assert_close<T: Real>(left: &[T], right: &[T]) {
    for (a, b) in left.iter().zip(right) {
        assert!((*a - *b).abs().at_most(T::splat(1e-9)).all(), "{a:?} is not {b:?}");
    }
}

fn factorisations_hold<T: Real>() {
    for n in SIDES {
        let mut algebra = Algebra::<T>::new(n);
        let (general, truth, mut rhs) = (entries::<T>(n * n), entries::<T>(n), vec![T::ZERO; n]);
        multiply_vector(&general, &truth, &mut rhs);
        assert!(algebra.solve(&mut general.clone(), &mut rhs).all());
        assert_close(&rhs, &truth);

        let matrix = positive_definite::<T>(n);
        let (mut factor, mut inverse, mut product) = (matrix.clone(), matrix.clone(), matrix.clone());
        algebra.cholesky(n, &mut factor);
        multiply_vector(&matrix, &truth, &mut rhs);
        solve_lower(&factor, &mut rhs);
        solve_lower_transposed(&factor, &mut rhs);
        assert_close(&rhs, &truth);

        algebra.inverse(n, &factor, &mut inverse);
        algebra.multiply(n, &matrix, &general, &mut product);
        algebra.multiply(n, &inverse, &product, &mut factor);
        assert_close(&factor, &general);

        let mut values = vec![T::ZERO; n];
        algebra.eigen(&matrix, &mut values, &mut product);
        for (vector, value) in product.chunks(n).zip(values) {
            multiply_vector(&matrix, vector, &mut rhs);
            assert_close(&rhs, &vector.iter().map(|&entry| entry * value).collect::<Vec<_>>());
            assert_close(&[dot(vector, vector)], &[T::ONE]);
        }
    }
}

#[test]
fn factorisations_hold_on_both_sides_of_the_crossover() {
    factorisations_hold::<f64>();
    factorisations_hold::<Lanes>();
}

#[test]
fn bad_matrices_are_reported_in_their_own_lane() {
    for n in SIDES {
        let mut algebra = Algebra::<Lanes>::new(n);
        let mut singular = entries::<Lanes>(n * n);
        let mut indefinite = positive_definite::<Lanes>(n);
        for row in 0..n {
            let repeated = if n == 1 { 0.0 } else { singular[row * n].lane(3) };
            singular[row * n + n - 1].set_lane(3, repeated);
        }
        indefinite[0].set_lane(3, -1.0);
        let invertible = algebra.solve(&mut singular, &mut entries(n));
        algebra.cholesky(n, &mut indefinite);
        let (mut broken, mut values) = (positive_definite::<Lanes>(n), entries(n));
        broken[0].set_lane(3, f64::NAN);
        algebra.eigen(&broken, &mut values, &mut singular);
        for lane in 0..Lanes::WIDTH {
            assert_eq!(invertible.lane(lane), lane != 3, "side {n}");
            assert_eq!(indefinite[n * n - 1].lane(lane).is_nan(), lane == 3, "side {n}");
            assert_eq!(values[0].lane(lane).is_nan(), lane == 3, "side {n}");
        }
    }
}
