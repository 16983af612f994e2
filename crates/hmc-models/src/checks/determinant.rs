//! The condition under which GHMALA's midpoint scheme preserves volume.

use hmc_core::linalg::{Algebra, dot};
use hmc_core::{Detail, Error, NonreversibleDrift, Site};

use crate::ModelError;

/// Tests det(I − θ∇γ) = det(I + θ∇γ) for all θ at the position `q`. Try several typical ones.
///
/// The condition holds exactly when every odd power of ∇γ has zero trace. ∇γ is taken by central
/// differences over `increment`, which should be about 10⁻⁵ of the target's width.
pub fn check_determinant_condition<M: NonreversibleDrift>(
    system: &M,
    q: &[f64],
    increment: f64,
) -> Result<(), ModelError> {
    let m = system.dimension();
    system.validate()?;
    Error::unless_length("the position", q.len(), m)?;
    Error::unless_positive("the increment", increment)?;
    let (mut workspace, mut cache) = (system.workspace(), vec![0.0; system.cache_len()]);
    let mut field_at = |j: usize, shift: f64| {
        let (mut moved, mut field) = (q.to_vec(), vec![0.0; m]);
        moved[j] += shift;
        system.prepare(&moved, Detail::Full, &mut cache, &mut workspace);
        system.field(Site::new(&moved, &cache), &mut field, &mut workspace);
        field
    };
    // The transpose of ∇γ, whose powers have the same traces.
    let mut jacobian = Vec::with_capacity(m * m);
    for j in 0..m {
        let (ahead, behind) = (field_at(j, increment), field_at(j, -increment));
        jacobian.extend((0..m).map(|i| ahead[i] - behind[i]));
    }
    let (mut algebra, mut power, mut next) = (Algebra::new(m), jacobian.clone(), jacobian.clone());
    for exponent in 1..=m {
        let size = dot(&power, &power).sqrt();
        if size == 0.0 {
            break;
        }
        power.iter_mut().for_each(|entry| *entry /= size);
        let trace: f64 = (0..m).map(|i| power[i * m + i]).sum();
        let vanishes = trace.abs() <= 1e-5;
        if exponent % 2 == 1 && !vanishes {
            let value = format!("{trace:.3e} of its norm for power {exponent}");
            return Err(Error::setting(
                "the trace of a power of ∇γ",
                value,
                "zero for odd powers, or GHMALA is biased: try γ = J∇V",
            )
            .into());
        }
        algebra.multiply(m, &power, &jacobian, &mut next);
        std::mem::swap(&mut power, &mut next);
    }
    Ok(())
}
