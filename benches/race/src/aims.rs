//! What is asked of the default sampler, and whether a race shows it.

use hmc_targets::posteriors::needs_data;

use crate::entrant::Entrant;
use crate::results::{Heat, Standing, figure, geometric_mean};

const LEAST_MEAN_RATIO: f64 = 2.0;
const LEAST_MEAN_PLAIN_RATIO: f64 = 4.0;
const LEAST_RATIO: f64 = 0.5;
/// Where the geometry should pay.
const LEAST_RATIOS: [(&str, f64); 6] = [
    ("funnel", 200.0),
    ("pilots-pilots", 25.0),
    ("GLMM_Poisson_data-GLMM_Poisson_model", 10.0),
    ("eight_schools-eight_schools_centered", 8.0),
    ("election88-election88_full", 5.0),
    ("radon_mn-radon_variable_intercept_slope_centered", 3.0),
];

pub struct Aim {
    pub wanted: String,
    pub found: String,
    pub is_met: bool,
}

/// An aim that allows this many exceptions.
fn save_for<'a>(wanted: &str, allowed: usize, exceptions: impl Iterator<Item = &'a Heat>) -> Aim {
    let labels: Vec<&str> = exceptions.map(Heat::label).collect();
    let found =
        if labels.is_empty() { "no exception".into() } else { format!("except {}", labels.join(", ")) };
    Aim { wanted: wanted.into(), found, is_met: labels.len() <= allowed }
}

/// The aims, judged on the posteriors that were run.
pub fn judge(heats: &[Heat]) -> Vec<Aim> {
    let ours_where = |test: fn(Standing) -> bool| {
        heats.iter().filter(move |heat| heat.standing(Entrant::Ours).is_some_and(test))
    };
    if ours_where(|_| true).next().is_none() {
        return Vec::new();
    }
    let unclean = |real| {
        ours_where(|ours| !ours.is_reliably_clean()).filter(move |heat| needs_data(heat.posterior) == real)
    };
    let mut aims = vec![
        save_for("clean in four seeds of five on all of posteriordb's but one", 1, unclean(true)),
        save_for("clean in four seeds of five on the funnel and the bananas", 0, unclean(false)),
        save_for("no run at the cap", 0, ours_where(|ours| ours.capped > 0)),
        save_for("no run wrong without a warning", 0, ours_where(|ours| ours.silently_wrong > 0)),
    ];
    if let Some((mean, count)) = geometric_mean(heats, Heat::ratio) {
        let has_clean_peer = |heat: &Heat| {
            let peers = [Entrant::Diagonal, Entrant::LowRank].map(|peer| heat.standing(peer));
            peers.into_iter().flatten().any(Standing::is_mostly_clean)
        };
        let is_slow = |heat: &Heat| heat.ratio().is_some_and(|ratio| ratio < LEAST_RATIO);
        let slow = heats.iter().filter(|heat| is_slow(heat) && has_clean_peer(heat));
        aims.push(save_for(&format!("a ratio of {LEAST_RATIO} wherever nuts-rs is clean"), 0, slow));
        aims.push(Aim {
            wanted: format!("a geometric mean of {LEAST_MEAN_RATIO} on posteriordb's"),
            found: format!("{mean:.2} over {count}"),
            is_met: mean >= LEAST_MEAN_RATIO,
        });
    }
    aims.extend(geometric_mean(heats, Heat::plain_ratio).map(|(mean, count)| Aim {
        wanted: format!("a geometric mean of {LEAST_MEAN_PLAIN_RATIO} against the plain gradient"),
        found: format!("{mean:.2} over {count}"),
        is_met: mean >= LEAST_MEAN_PLAIN_RATIO,
    }));
    for (name, least) in LEAST_RATIOS {
        let Some(heat) = heats.iter().find(|heat| heat.posterior == name) else { continue };
        aims.extend(heat.ratio().map(|ratio| Aim {
            wanted: format!("a ratio of {least} on {}", heat.label()),
            found: figure(ratio),
            is_met: ratio >= least,
        }));
    }
    aims
}
