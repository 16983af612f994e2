use hmc_polytopes::LinearConstraints;
use hmc_samplers::Streams;

pub const INF: f64 = f64::INFINITY;

pub fn ones(variables: impl IntoIterator<Item = usize>) -> Vec<(usize, f64)> {
    variables.into_iter().map(|variable| (variable, 1.0)).collect()
}

pub fn positive(n: usize) -> LinearConstraints {
    LinearConstraints::new(n).with_bounds(0..n, 0.0..=INF)
}

/// 0 ≤ x₁ ≤ … ≤ xₙ ≤ 1.
pub fn ordered(n: usize) -> LinearConstraints {
    let cube = LinearConstraints::new(n).with_bounds(0..n, 0.0..=1.0);
    (1..n).fold(cube, |all, k| all.with_inequality([(k - 1, 1.0), (k, -1.0)], 0.0))
}

pub fn ordered_draw(n: usize, streams: &mut Streams) -> Vec<f64> {
    let mut points = Vec::from_iter((0..n).map(|_| streams.uniform()));
    points.sort_by(f64::total_cmp);
    points
}
