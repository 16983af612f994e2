//! Making a chart again from a checkpoint.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::affine::Affine;
use crate::chart::Bend;
use crate::conditional::{Conditional, Warp};
use crate::rescaled::Rescaled;
use crate::{Brief, Chart};

/// A chart as it is stored. Its conditional part is a function of the model and the centre.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Blueprint {
    pub(crate) affine: Affine,
    pub(crate) centre: Option<Vec<f64>>,
    pub(crate) warps: Vec<Warp>,
    pub(crate) rescaled: Option<Rescaled>,
}

impl Blueprint {
    pub(crate) fn of(affine: Affine) -> Self {
        Self { affine, centre: None, warps: Vec::new(), rescaled: None }
    }

    pub(crate) fn build(&self, brief: &Brief<'_>) -> Option<Chart> {
        let m = brief.target.potential.dimension();
        let bend = match (&self.centre, &self.rescaled) {
            (Some(centre), _) if centre.len() != m => return None,
            (Some(centre), _) => {
                let hierarchy = brief.target.hierarchy()?;
                let mut map = Conditional::new(hierarchy, centre)?;
                map.warps.clone_from(&self.warps);
                let fits = |warp: &Warp| hierarchy.scales.contains(&warp.coordinate) && warp.is_increasing();
                Some(map.warps.iter().all(fits).then(|| Bend::Conditional(Arc::new(map)))?)
            }
            (None, Some(map)) => Some(map.fits(m).then(|| Bend::Rescaled(Arc::new(map.clone())))?),
            (None, None) => None,
        };
        self.affine.fits(m).then(|| Chart { affine: self.affine.clone(), bend })
    }
}
