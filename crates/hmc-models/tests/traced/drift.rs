//! MALA's drift under a scalar or diagonal diffusion.

use std::cell::Cell;

use hmc_core::{Detail, GaussianMomentum, Overdamped, Point, Shape, Site};
use hmc_models::{MatrixField, Model, Riemannian, SoftAbs, TracedField, dot};

const DIMENSION: usize = 20;

/// A field that counts its contractions, and may keep its diagonal slopes to itself.
struct Counted<'a, F> {
    field: F,
    gives_slopes: bool,
    calls: &'a Cell<usize>,
}

impl<F: MatrixField> MatrixField for Counted<'_, F> {
    type Workspace = F::Workspace;

    fn workspace(&self) -> Self::Workspace {
        self.field.workspace()
    }

    fn dimension(&self) -> usize {
        DIMENSION
    }

    fn shape(&self) -> Shape {
        self.field.shape()
    }

    fn cache_len(&self) -> usize {
        self.field.cache_len()
    }

    fn prepare(
        &self,
        q: &[f64],
        detail: Detail,
        entries: &mut [f64],
        cache: &mut [f64],
        workspace: &mut Self::Workspace,
    ) {
        self.field.prepare(q, detail, entries, cache, workspace);
    }

    fn weighted_gradient(
        &self,
        site: Site<'_>,
        weights: &[f64],
        out: &mut [f64],
        workspace: &mut Self::Workspace,
    ) {
        self.calls.update(|calls| calls + 1);
        self.field.weighted_gradient(site, weights, out, workspace);
    }

    fn diagonal_slopes(&self, site: Site<'_>, out: &mut [f64], workspace: &mut Self::Workspace) -> bool {
        self.gives_slopes && self.field.diagonal_slopes(site, out, workspace)
    }
}

/// Holds the drift to −Dq + div D by differences, and returns the contractions that it took.
fn contractions(system: &(impl GaussianMomentum + Overdamped), calls: &Cell<usize>) -> usize {
    let q: Vec<f64> = (1..=DIMENSION).map(|i| (i as f64).sin()).collect();
    let point = |q: &[f64]| Point::new(system, q, q, &mut system.workspace()).unwrap();
    let entry = |i: usize, shift: f64| {
        let moved = point(&[&q[..i], &[q[i] + shift], &q[i + 1..]].concat());
        let entries = system.diffusion(moved.site(system));
        entries[i % entries.len()]
    };
    let (here, mut drift) = (point(&q), [0.0; DIMENSION]);
    calls.set(0);
    system.drift(here.site(system), &mut drift, &mut system.workspace());
    let count = calls.get();
    for i in 0..DIMENSION {
        let expected = (entry(i, 1e-6) - entry(i, -1e-6)) / 2e-6 - entry(i, 0.0) * q[i];
        assert!((drift[i] - expected).abs() < 1e-7, "{} is not {expected}", drift[i]);
    }
    count
}

fn assert_contractions(field: &(impl MatrixField + Clone), gives_slopes: bool, expected: usize) {
    let (model, calls) = (Model::from_potential(DIMENSION, |q| 0.5 * dot(q, q)).unwrap(), Cell::new(0));
    let counted = || Counted { field: field.clone(), gives_slopes, calls: &calls };
    assert_eq!(contractions(&Riemannian::with_diffusion(model.clone(), counted()), &calls), expected);
    assert_eq!(contractions(&Riemannian::with_metric(model, counted()), &calls), expected);
}

#[test]
fn the_drift_is_right_and_takes_no_contraction_for_each_coordinate() {
    assert_contractions(&TracedField::scalar(DIMENSION, |q| 2.0 + q[0] * q[3]).unwrap(), false, 2);
    let diagonal = TracedField::diagonal(DIMENSION, |q| {
        (0..DIMENSION).map(|i| q[i] * q[(i + 1) % DIMENSION] + 0.1 * dot(q, q)).collect::<Vec<_>>()
    });
    let softened = SoftAbs::new(diagonal.unwrap(), 1.0).unwrap();
    assert_contractions(&softened, true, 1);
    assert_contractions(&softened, false, 1 + DIMENSION);
}
