//! The hand-written targets pass the derivative checker and agree with their closures.

use hmc_core::{Detail, Lanes, Real};
use hmc_models::checks::{check_field, check_potential};
use hmc_models::{MatrixField, Model, Potential, TracedField};
use hmc_targets::examples::hand_written::{
    EightSchools, Funnel, FunnelHessianDiagonal, SchoolsHessianDiagonal,
};
use hmc_targets::examples::logistic::{Data, FisherMetric, HandWritten};
use hmc_targets::examples::{eight_schools, funnel};

/// V less its value at the origin, then ∇V, then the entries of the field.
fn values<T: Real>(potential: &impl Potential<T>, field: &impl MatrixField<T>, q: &[T]) -> Vec<T> {
    let (mut gradient, mut scratch) = (q.to_vec(), vec![T::NAN; potential.scratch_len()]);
    let origin = potential.evaluate(&vec![T::ZERO; q.len()], &mut gradient, &mut scratch);
    let value = potential.evaluate(q, &mut gradient, &mut scratch);
    let (mut entries, mut cache) =
        (vec![T::NAN; field.shape().entries(q.len())], vec![T::NAN; field.cache_len()]);
    field.prepare(q, Detail::Full, &mut entries, &mut cache, &mut field.workspace());
    [vec![value - origin], gradient, entries].concat()
}

fn verify<T: Real>(
    potential: impl Potential<T>,
    field: impl MatrixField<T>,
    model: &Model,
    traced: &TracedField,
) {
    for size in [0.2, 3.0] {
        let coordinate = |i: usize| T::from_fn(|lane| size * ((1 + i * i + lane) as f64).sin());
        let q: Vec<T> = (0..model.dimension()).map(coordinate).collect();
        check_potential(&potential, &q).unwrap();
        check_field(&field, &q).unwrap();
        check_field(traced, &q).unwrap();
        for (by_hand, automatic) in values(&potential, &field, &q).into_iter().zip(values(model, traced, &q))
        {
            let error = (by_hand - automatic).abs() / (automatic.abs() + 1.0);
            assert!((0..T::WIDTH).all(|lane| error.lane(lane) <= 1e-11), "{by_hand:?} is not {automatic:?}");
        }
    }
}

#[test]
fn the_funnel() {
    let model = funnel(10).unwrap();
    assert_eq!(model.names()[..2], ["v", "x.1"]);
    verify::<f64>(Funnel, FunnelHessianDiagonal, &model, &model.hessian_diagonal().unwrap());
    verify::<Lanes>(Funnel, FunnelHessianDiagonal, &model, &model.hessian_diagonal().unwrap());
}

#[test]
fn the_eight_schools() {
    let model = eight_schools().unwrap();
    assert_eq!(model.names()[..3], ["mu", "tau", "theta.1"]);
    verify::<f64>(EightSchools, SchoolsHessianDiagonal, &model, &model.hessian_diagonal().unwrap());
    verify::<Lanes>(EightSchools, SchoolsHessianDiagonal, &model, &model.hessian_diagonal().unwrap());
}

#[test]
fn the_logistic_regression_whose_fisher_metric_is_its_hessian() {
    for (rows, coefficients) in [(1, 1), (203, 19), (4500, 2)] {
        let data = Data::synthetic(rows, coefficients, 1);
        let model = data.model().unwrap();
        verify(HandWritten::new(&data), FisherMetric::new(&data), &model, &model.hessian().unwrap());
    }
}
