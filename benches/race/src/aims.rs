//! What is asked of the default sampler, and whether a race shows it.

use crate::entrant::Entrant::{self, Cmdstan, Diagonal, LowRank, Ours};
use crate::results::{Heat, WAITS, figure, geometric_mean};

/// Where the geometry should pay.
const NECKS: [(&str, f64); 5] = [
    ("funnel", 200.0),
    ("pilots-pilots", 25.0),
    ("GLMM_Poisson_data-GLMM_Poisson_model", 25.0),
    ("eight_schools-eight_schools_centered", 25.0),
    ("radon_mn-radon_variable_intercept_slope_centered", 10.0),
];
const MORE_CLEAN: usize = 20;
const PEERS: [Entrant; 3] = [Diagonal, LowRank, Cmdstan];

pub struct Aim {
    pub wanted: String,
    pub found: String,
    pub is_met: bool,
}

fn never(wanted: &str, heats: &[Heat], is_exception: impl Fn(&Heat) -> bool) -> Option<Aim> {
    let names: Vec<&str> =
        heats.iter().filter(|heat| is_exception(heat)).map(|heat| &heat.name[..]).collect();
    let found = if names.is_empty() { "no exception".into() } else { format!("except {}", names.join(", ")) };
    Some(Aim { wanted: wanted.into(), found, is_met: names.is_empty() })
}

fn on_average(least: f64, of: &str, heats: &[Heat], ratio: impl Fn(&Heat) -> Option<f64>) -> Option<Aim> {
    let ratios: Vec<f64> = heats.iter().filter(|heat| heat.is_real).filter_map(ratio).collect();
    let (mean, count) = (geometric_mean(&ratios)?, ratios.iter().filter(|ratio| ratio.is_finite()).count());
    let (wanted, found) = (format!("a geometric mean of {least} {of}"), format!("{mean:.2} over {count}"));
    Some(Aim { wanted, found, is_met: mean >= least })
}

/// The aims, judged on the posteriors that were run.
pub fn judge(heats: &[Heat]) -> Vec<Aim> {
    if heats.iter().all(|heat| heat.standing(Ours).is_none()) {
        return Vec::new();
    }
    let if_waited_for = |heat: &Heat, seconds: f64| heat.ratio().filter(|_| heat.is_waited_for(seconds));
    let only_ours = heats.iter().filter(|heat| heat.is_clean(&[Ours]) && !heat.is_clean(&PEERS)).count();
    let has_cmdstan = heats.iter().any(|heat| heat.standing(Cmdstan).is_some());
    let aims = [
        never("no run wrong without a warning", heats, |it| {
            it.standing(Ours).is_some_and(|it| it.silently_wrong > 0)
        }),
        never("every model builds", heats, |it| it.dimension == 0),
        never("clean wherever a peer is", heats, |it| it.is_clean(&PEERS) && !it.is_clean(&[Ours])),
        never("clean on the funnel and the bananas", heats, |it| !it.is_real && !it.is_clean(&[Ours]))
            .filter(|_| heats.iter().any(|heat| !heat.is_real)),
        (heats.len() > 5 * MORE_CLEAN).then(|| Aim {
            wanted: format!("clean on {MORE_CLEAN} where no peer is"),
            found: only_ours.to_string(),
            is_met: only_ours >= MORE_CLEAN,
        }),
        never("a ratio of 0.8 wherever a peer is clean", heats, |it| {
            it.is_clean(&PEERS) && it.ratio().is_some_and(|ratio| ratio < 0.8)
        }),
        on_average(3.5, "where nuts-rs is clean and a run takes over 0.1 s", heats, |it| {
            if_waited_for(it, WAITS[0])
        }),
        on_average(3.0, "where one takes over 1 s", heats, |it| if_waited_for(it, WAITS[1])),
        on_average(40.0, "against CmdStan", heats, Heat::cmdstan_ratio),
        never("a ratio of 3 against CmdStan", heats, |it| {
            it.cmdstan_ratio().is_some_and(|ratio| ratio < 3.0)
        })
        .filter(|_| has_cmdstan),
    ];
    let neck = |(name, least): (&str, f64)| {
        let ratio = heats.iter().find(|heat| heat.name == name)?.ratio()?;
        Some(Aim {
            wanted: format!("a ratio of {least} on {name}"),
            found: figure(ratio),
            is_met: ratio >= least,
        })
    };
    aims.into_iter().chain(NECKS.map(neck)).flatten().collect()
}
