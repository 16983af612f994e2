//! Running every entrant on one case.

use std::ops::Range;
use std::time::Duration;

use crate::case::{Case, Course};
use crate::cmdstan::Built;
use crate::entrant::Entrant;
use crate::judge::Diagnostics;
use crate::report;
use crate::results::{Attempt, Heat, Outcome};

/// A peer is dropped if its runs take over this many seconds, and another peer is this many times as fast and no
/// less clean.
const SLOW: f64 = 1.0;
const OUTCLASSED: f64 = 2.0;

fn is_hopeless(heat: &Heat, entrant: Entrant, seeds: usize) -> bool {
    let Some(own) = heat.standing(entrant) else { return false };
    if entrant == Entrant::Ours {
        return 2 * own.capped > seeds;
    }
    let mut others = Entrant::NUTS.into_iter().filter_map(|peer| heat.standing(peer));
    own.capped == own.seeds
        || own.seconds > SLOW
            && others.any(|it| it.score > OUTCLASSED * own.score && it.is_clean() >= own.is_clean())
}

/// Of a case whose model we cannot build.
pub fn refused(case: &Case, seed: u64, cause: String) -> Heat {
    let attempts = vec![Attempt { entrant: Entrant::Ours, seed, outcome: Outcome::Failed(cause) }];
    let heat = Heat { name: case.name.clone(), dimension: 0, is_real: true, compiling: 0.0, attempts };
    eprintln!("{}", report::line(&heat, &heat.attempts[0]));
    heat
}

/// The entrants take turns, so that a slow spell of the machine falls on all of them.
pub fn run(
    course: &Course<'_>,
    built: Option<&Built>,
    entrants: &[Entrant],
    seeds: Range<u64>,
    cap: Duration,
) -> Heat {
    let mut heat = Heat {
        name: course.case.name.clone(),
        dimension: course.dimension,
        is_real: course.case.is_real(),
        compiling: built.map_or(0.0, |built| built.seconds),
        attempts: Vec::new(),
    };
    for seed in seeds.clone() {
        for entrant in Entrant::ALL.into_iter().filter(|entrant| entrants.contains(entrant)) {
            if is_hopeless(&heat, entrant, seeds.clone().count()) {
                continue;
            }
            let outcome = match entrant.sample(course, built, seed, cap) {
                Ok(None) => Outcome::Capped,
                Ok(Some(draws)) => Outcome::Finished(Diagnostics::of(&draws, &course.known_means)),
                Err(cause) => Outcome::Failed(cause.to_string()),
            };
            let attempt = Attempt { entrant, seed, outcome };
            eprintln!("{}", report::line(&heat, &attempt));
            heat.attempts.push(attempt);
        }
    }
    heat
}
