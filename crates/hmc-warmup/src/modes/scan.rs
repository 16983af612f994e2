//! Looking along a line for the dips of a potential, which finds basins too narrow for a random point to fall in.

use crate::COARSE;
use crate::rules::RULES;

/// The offset of a dip, and the potential there.
pub(super) type Dip = (f64, f64);

/// Offsets in increasing order, so many to a doubling, with the potential at each.
fn profile(potential: &mut dyn FnMut(f64) -> f64, density: usize) -> Vec<Dip> {
    let (centre, mut points) = (potential(0.0), Vec::new());
    for side in [-1.0, 1.0] {
        for step in 0..=RULES.octaves * density {
            let offset = side * (step as f64 / density as f64).exp2();
            points.push((offset, potential(offset)));
            if !(points[points.len() - 1].1 - centre).abs().lt(&COARSE) {
                break;
            }
        }
    }
    points.push((0.0, centre));
    points.sort_by(|first, second| first.0.total_cmp(&second.0));
    points
}

/// Whether the potential rises by a half on each side of this point, before it falls below it.
fn is_dip(points: &[Dip], at: usize) -> bool {
    let level = points[at].1;
    let rises = |side: &mut dyn Iterator<Item = &Dip>| {
        side.map(|point| point.1)
            .find(|&it| !(level..=level + 0.5).contains(&it))
            .is_some_and(|it| !it.lt(&level))
    };
    level.is_finite()
        && rises(&mut points[..at].iter().rev())
        && rises(&mut points[at + 1..].iter())
        && points[at - 1].1 != level
}

/// The dips, lowest first. The scan has so many points to a doubling, and is made finer while that shows more of them, and while it `may_take` so many points
/// when there are so many dips.
pub(super) fn dips(
    potential: &mut dyn FnMut(f64) -> f64,
    mut density: usize,
    may_take: &dyn Fn(usize, usize) -> bool,
) -> Vec<Dip> {
    let mut found = Vec::new();
    loop {
        let points = profile(potential, density);
        let is_bulge = |it: &[Dip]| {
            it[1].1 - 0.5 > it[0].1 + (it[2].1 - it[0].1) * (it[1].0 - it[0].0) / (it[2].0 - it[0].0)
        };
        let before = std::mem::replace(
            &mut found,
            (0..points.len()).filter(|&at| is_dip(&points, at)).map(|at| points[at]).collect(),
        );
        let has_more = found.len() > 2 * before.len().max(1)
            || (density < RULES.line_points && points.windows(3).any(is_bulge));
        density *= RULES.line_points;
        if !(has_more && may_take(points.len() * RULES.line_points, found.len())) {
            found.sort_by(|first: &Dip, second| first.1.total_cmp(&second.1));
            return found;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_convex_line_is_scanned_once_and_a_wiggly_one_until_its_narrow_dip_shows() {
        let mut count = 0;
        let mut convex = |x: f64| {
            count += 1;
            x * x
        };
        assert_eq!(dips(&mut convex, 1, &|_, _| true), [(0.0, 0.0)]);
        assert!(count < 40, "{count}");
        let mut wiggly = |x: f64| {
            (x / 900.0).powi(2) - 3.0 * (x / 5.0).cos() - 40.0 * (-((x - 700.0) / 4.0).powi(2)).exp()
        };
        assert!((dips(&mut wiggly, 1, &|points, _| points < 10_000)[0].0 - 700.0).abs() < 4.0);
        assert!((dips(&mut wiggly, 1, &|_, _| false)[0].0 - 700.0).abs() > 4.0);
    }
}
