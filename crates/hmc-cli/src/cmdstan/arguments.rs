//! The arguments of a model's executable. They are a tree in CmdStan, but only `file` stands in two places.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{SystemTime, UNIX_EPOCH};

use crate::Fallible;

const METHODS: [&str; 6] = ["sample", "generate_quantities", "optimize", "laplace", "log_prob", "info"];
const REFUSED: [&str; 3] = ["pathfinder", "variational", "diagnose"];
const HEADINGS: [&str; 10] =
    ["adapt", "random", "opencl", "hmc", "nuts", "static", "fixed_param", "lbfgs", "bfgs", "newton"];
const MOST_CHAINS: u64 = 100_000;

/// Those that are obeyed, with Stan's defaults. That of `jacobian` is the method's.
const OBEYED: [(&str, &str); 26] = [
    ("id", "1"),
    ("seed", "-1"),
    ("init", "2"),
    ("data", ""),
    ("output", "output.csv"),
    ("refresh", "100"),
    ("sig_figs", "-1"),
    ("save_cmdstan_config", "0"),
    ("profile_file", ""),
    ("num_threads", ""),
    ("num_chains", "1"),
    ("num_samples", "1000"),
    ("num_warmup", "1000"),
    ("save_warmup", "0"),
    ("thin", "1"),
    ("algorithm", ""),
    ("delta", "0.8"),
    ("max_depth", "10"),
    ("save_metric", "0"),
    ("jacobian", "1"),
    ("mode", ""),
    ("draws", "1000"),
    ("calculate_lp", "1"),
    ("fitted_params", ""),
    ("constrained_params", ""),
    ("unconstrained_params", ""),
];

/// Those that have no meaning here, by the reason for that.
const IDLE: [(&str, &str); 3] = [
    (
        "warm-up learns its own metric, step and path",
        "engine=nuts metric=diag_e metric_file= stepsize=1 stepsize_jitter=0 int_time= engaged=1 gamma=0.05 kappa=0.75 t0=10 \
         init_buffer=75 term_buffer=50 window=25",
    ),
    (
        "the climb is by L-BFGS, until rounding stops it",
        "init_alpha=0.001 tol_obj=1e-12 tol_rel_obj=1e4 tol_grad=1e-8 tol_rel_grad=1e7 tol_param=1e-8 history_size=5 iter=2000 \
         save_iterations=0",
    ),
    ("there is no such thing", "diagnostic_file= platform=-1 device=-1"),
];

/// The default of one that has no meaning here, and the reason.
fn idle(key: &str) -> Option<(&'static str, &'static str)> {
    let default =
        |list: &'static str| list.split(' ').find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='));
    IDLE.into_iter().find_map(|(reason, list)| Some((default(list)?, reason)))
}

fn as_number(value: &str) -> Option<f64> {
    value.parse().ok().or(value.to_lowercase().parse::<bool>().ok().map(f64::from))
}

pub struct Arguments {
    pub method: String,
    pub seed: u64,
    given: BTreeMap<String, String>,
}

impl Arguments {
    pub fn parse(words: &[String]) -> Fallible<Self> {
        let (mut method, mut section, mut given) = (None, "output", BTreeMap::new());
        for word in words {
            match word.split_once('=').map_or(("method", &word[..]), |pair| pair) {
                ("method", name) if REFUSED.contains(&name) => {
                    return Err(format!(
                        "`{name}` is not a method here. Sample the model, which is often as quick"
                    )
                    .into());
                }
                ("method", name) if METHODS.contains(&name) => method = Some(name),
                ("method", name @ ("data" | "output")) => section = name,
                ("method", name) if HEADINGS.contains(&name) => {}
                ("file", path) => _ = given.insert(section.to_owned(), path.to_owned()),
                (key, value) if OBEYED.iter().any(|it| it.0 == key) || idle(key).is_some() => {
                    given.insert(key.to_owned(), value.to_owned());
                }
                _ => return Err(format!("`{word}` is not one of CmdStan's arguments: correct it").into()),
            }
        }
        let method =
            method.ok_or_else(|| format!("give a method, which is one of {}", METHODS.join(", ")))?;
        if method == "optimize" {
            given.entry("jacobian".into()).or_insert("0".into());
        }
        let arguments = Self { method: method.into(), seed: 0, given };
        let by_the_clock =
            || SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |it| it.as_micros() as u64 % (1 << 31));
        Ok(Self {
            seed: u64::try_from(arguments.number::<i64>("seed")?).unwrap_or_else(|_| by_the_clock()),
            ..arguments
        })
    }

    pub fn text(&self, key: &str) -> &str {
        let default = || OBEYED.iter().find(|it| it.0 == key).map(|it| it.1).or(idle(key).map(|it| it.0));
        self.given.get(key).map(String::as_str).or_else(default).unwrap_or_default()
    }

    pub fn number<T: FromStr>(&self, key: &str) -> Fallible<T> {
        let text = self.text(key);
        // R writes 100000 as 1e+05.
        let number = text.parse().ok().or_else(|| as_number(text)?.to_string().parse().ok());
        number.ok_or_else(|| {
            format!("{text:?} is not a valid value for `{key}`: give a number in its range").into()
        })
    }

    pub fn is_on(&self, key: &str) -> Fallible<bool> {
        Ok(self.number::<u8>(key)? > 0)
    }

    /// A sentence for each that is not heeded, unless it only repeats Stan's default.
    pub fn unheeded(&self) -> Vec<String> {
        let sentence = |(key, value): (&String, &String)| {
            let is_a_climb = key == "algorithm" && self.method == "optimize";
            let (default, reason) = if is_a_climb { ("lbfgs", IDLE[1].0) } else { idle(key)? };
            let is_default =
                value == default || as_number(value).is_some_and(|it| Some(it) == as_number(default));
            (!is_default).then(|| format!("`{key}={value}` is not heeded, as here {reason}."))
        };
        self.given.iter().filter_map(sentence).collect()
    }

    pub fn chains(&self) -> Fallible<Range<u64>> {
        match (u64::from(self.number::<u32>("id")?), self.number("num_chains")?) {
            (first, count @ 1..=MOST_CHAINS) => Ok(first..first + count),
            _ => Err(format!("`num_chains` must be from 1 to {MOST_CHAINS}").into()),
        }
    }

    /// The file under this `key` for each chain: from a list, or with the chain's number after its stem. Chains share an input
    /// that has no such files.
    pub fn files(&self, key: &str) -> Fallible<Vec<PathBuf>> {
        let (text, chains) = (self.text(key), self.chains()?);
        let (path, count) = (Path::new(text), chains.clone().count());
        let numbered = |chain: u64| {
            let stem = path.file_stem().unwrap_or_default().to_string_lossy();
            path.with_file_name(format!(
                "{stem}_{chain}.{}",
                path.extension().map_or("csv".into(), |it| it.to_string_lossy())
            ))
        };
        Ok(match count {
            _ if text.is_empty() => return Err(format!("`{}` needs a file as `{key}`", self.method).into()),
            1 => vec![path.into()],
            _ if text.split(',').count() == count => text.split(',').map(PathBuf::from).collect(),
            _ if key == "output" || numbered(chains.start).exists() => chains.map(numbered).collect(),
            _ => vec![path.into(); count],
        })
    }
}
