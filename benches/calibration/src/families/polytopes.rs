//! Polytopes with exact laws, half of them in disguise.

use hmc_chains::{Expr, Model, ModelError};

use super::disguise::{ENDLESS, Plain, Row, Units};
use crate::case::{Bias, Case, Confinement, Truth};
use crate::marginal::{Grid, Marginal};
use crate::random::Random;

const CELLS: usize = 20_000;
const NAMES: [&str; 2] = ["first", "second"];

/// From the plain variables to the log-density, and to the quantities whose laws are known.
type Function = Box<dyn Fn(&[Expr]) -> (Expr, Vec<Expr>)>;

struct Known {
    description: String,
    plain: Plain,
    function: Function,
    laws: Vec<Marginal>,
}

pub(super) fn any(
    random: &mut Random,
    bias: Bias,
    has_long_steps: bool,
) -> Result<(Case, Confinement), ModelError> {
    let kinds: [fn(&mut Random) -> Known; 8] =
        [simplex, dirichlet, skewed_box, path, ordered, stochastic, gaussian, facets];
    let Known { mut description, mut plain, function, laws } = random.among(&kinds)(random);
    let (is_disguised, mut units) = (random.uniform() < 0.5, Units(vec![(0.0, 1.0); plain.bounds.len()]));
    if is_disguised {
        (plain, description) = (plain.padded(random), description + ", in disguise");
        let mut other = || {
            let unit = random.between(1e-6, 1e6) * random.among(&[1.0, -1.0]);
            (unit * random.among(&[0.0, 0.0, 10.0]), unit)
        };
        units = Units(plain.bounds.iter().map(|_| other()).collect());
    }
    let constraints = plain.written(&units, || {
        if is_disguised { random.between(1e-4, 1e4) * random.among(&[1.0, -1.0]) } else { 1.0 }
    });
    let model = Model::from_log_density(|parameters| {
        let (log_density, quantities) = function(&units.undone(&parameters.reals("x", units.0.len())));
        NAMES.iter().zip(&quantities).for_each(|(name, &quantity)| parameters.derive(name, quantity));
        // As if the first were sampled by its logarithm, with the Jacobian the wrong way up.
        log_density + if bias == Bias::DroppedJacobian { (quantities[0] + 0.1).ln() } else { 0.0.into() }
    })?;
    let truths = NAMES.into_iter().zip(laws.into_iter().map(Truth::Exact)).collect();
    Ok((Case { description, model, truths }, Confinement { constraints, has_long_steps }))
}

fn beta(first: f64, second: f64) -> Marginal {
    Grid::new((0.0, 1.0), (0.0, 1e-12), CELLS)
        .law(|x| (first - 1.0) * x.ln() + (second - 1.0) * (1.0 - x).ln())
}

fn least(values: impl Iterator<Item = Expr>) -> Expr {
    values.reduce(|least, value| least.min(value)).unwrap_or(f64::NAN.into())
}

fn sum(terms: &[(usize, f64)], x: &[Expr]) -> Expr {
    terms.iter().map(|&(at, it)| x[at] * it).sum()
}

fn summing_to_one(variables: impl Iterator<Item = usize>) -> Row {
    (variables.map(|at| (at, 1.0)).collect(), [1.0; 2])
}

fn differences(n: usize, range: [f64; 2]) -> Vec<Row> {
    (1..n).map(|k| (vec![(k, 1.0), (k - 1, -1.0)], range)).collect()
}

fn simplex(random: &mut Random) -> Known {
    let n = random.between(3.0, 40.0) as usize;
    Known {
        description: format!("a simplex with {n} coordinates"),
        plain: Plain { bounds: vec![[0.0, ENDLESS]; n], rows: vec![summing_to_one(0..n)] },
        function: Box::new(move |x| (0.0.into(), vec![least(x[..n].iter().copied()) * n as f64, x[0]])),
        laws: vec![beta(1.0, n as f64 - 1.0), beta(1.0, n as f64 - 1.0)],
    }
}

fn dirichlet(random: &mut Random) -> Known {
    let shapes = Vec::from_iter((0..random.between(4.0, 20.0) as usize).map(|_| random.between(0.5, 100.0)));
    let (n, total) = (shapes.len(), shapes.iter().sum::<f64>());
    Known {
        description: format!("Dirichlet({shapes:.1?})"),
        plain: Plain { bounds: vec![[0.0, ENDLESS]; n], rows: vec![summing_to_one(0..n)] },
        laws: shapes[..2].iter().map(|&shape| beta(shape, total - shape)).collect(),
        function: Box::new(move |x| {
            (shapes.iter().zip(x).map(|(shape, x)| (shape - 1.0) * x.ln()).sum(), x[..2].to_vec())
        }),
    }
}

fn skewed_box(random: &mut Random) -> Known {
    let n = random.between(2.0, 12.0) as usize;
    let width = |k: usize| 1e-7 * 1e10_f64.powf(k as f64 / (n - 1) as f64);
    let rows = Vec::from_iter(
        (0..n).map(|k| (Vec::from_iter((0..n).map(|at| (at, random.normal()))), [0.0, width(k)])),
    );
    let ends = [rows[0].clone(), rows[n - 1].clone()];
    Known {
        description: format!("a skewed box of dimension {n}"),
        plain: Plain { bounds: vec![[-ENDLESS, ENDLESS]; n], rows },
        function: Box::new(move |x| {
            (0.0.into(), ends.iter().map(|(terms, range)| sum(terms, x) / range[1]).collect())
        }),
        laws: vec![beta(1.0, 1.0), beta(1.0, 1.0)],
    }
}

fn path(random: &mut Random) -> Known {
    let n = random.between(3.0, 60.0) as usize;
    let mut bounds = vec![[-ENDLESS, ENDLESS]; n];
    bounds[0] = [0.0, 1.0];
    let increments = move |x: &[Expr]| Vec::from_iter((1..n).map(|k| 0.5 * (x[k] - x[k - 1] + 1.0)));
    Known {
        description: format!("a path of {n} points"),
        plain: Plain { bounds, rows: differences(n, [-1.0, 1.0]) },
        function: Box::new(move |x| {
            (0.0.into(), vec![increments(x)[n - 2], least(increments(x).into_iter())])
        }),
        laws: vec![beta(1.0, 1.0), beta(1.0, n as f64 - 1.0)],
    }
}

fn ordered(random: &mut Random) -> Known {
    let n = random.between(3.0, 30.0) as usize;
    let gaps = move |x: &[Expr]| least((1..n).map(|k| x[k] - x[k - 1]).chain([x[0], 1.0 - x[n - 1]]));
    Known {
        description: format!("{n} ordered points"),
        plain: Plain { bounds: vec![[0.0, 1.0]; n], rows: differences(n, [0.0, ENDLESS]) },
        function: Box::new(move |x| (0.0.into(), vec![gaps(x) * (n + 1) as f64, x[n / 2]])),
        laws: vec![beta(1.0, n as f64), beta((n / 2 + 1) as f64, (n - n / 2) as f64)],
    }
}

/// With s = 1 − x, an entry's density is 8 s² − 20 s³/3, so that E x² = 7/45.
fn stochastic(random: &mut Random) -> Known {
    let rows =
        (0..3).flat_map(|k| [summing_to_one(3 * k..3 * k + 3), summing_to_one((k..9).step_by(3))]).collect();
    let entry = random.among(&[0, 4, 5, 8]);
    let density = |s: f64| s * s * (6.0 - 5.0 * s);
    let grid = Grid::new((0.0, 1.0), (0.0, 1e-12), CELLS);
    Known {
        description: "doubly stochastic matrices of side 3".to_owned(),
        plain: Plain { bounds: vec![[0.0, ENDLESS]; 9], rows },
        function: Box::new(move |x| (0.0.into(), vec![x[entry], x[entry] * x[entry]])),
        laws: vec![
            grid.law(|x| density(1.0 - x).ln()),
            grid.law(|y| (density(1.0 - y.sqrt()) / y.sqrt()).ln()),
        ],
    }
}

/// Of any width, with its mean inside, near the edge or beyond it, on a box or an orthant.
fn gaussian(random: &mut Random) -> Known {
    let (n, end) = (random.between(2.0, 20.0) as usize, random.among(&[1.0, ENDLESS]));
    let mut normal = || {
        let sd = random.between(1e-4, 1e2);
        (random.among(&[-10.0 * sd, -sd, 0.0, sd, 0.3, 0.9 * end.min(1e3)]), sd)
    };
    let normals = Vec::from_iter((0..n).map(|_| normal()));
    let law = |&(mean, sd): &(f64, f64)| {
        let (top, width) = (mean.clamp(0.0, end), sd.min(end));
        let range = ((top - 10.0 * sd).max(0.0), (top + 10.0 * sd).min(end));
        Grid::new(range, (top, 0.1 * width), CELLS).law(|x| -0.5 * ((x - mean) / sd).powi(2))
    };
    Known {
        description: format!("normals {:?} up to {end} in dimension {n}", &normals[..2]),
        plain: Plain { bounds: vec![[0.0, end]; n], rows: Vec::new() },
        laws: normals[..2].iter().map(law).collect(),
        function: Box::new(move |x| {
            (
                normals.iter().zip(x).map(|(&(mean, sd), &x)| -0.5 * ((x - mean) / sd).powi(2)).sum(),
                x[..2].to_vec(),
            )
        }),
    }
}

/// With r the share of the way from the origin to the boundary, rⁿ is uniform.
fn facets(random: &mut Random) -> Known {
    let n = random.between(2.0, 10.0) as usize;
    let facet =
        |_| (Vec::from_iter((0..n).map(|at| (at, random.normal()))), [-ENDLESS, random.between(0.01, 3.0)]);
    let rows = Vec::from_iter((0..3 * n).map(facet));
    let all = rows.clone();
    let gauge = move |x: &[Expr]| {
        -least(
            all.iter().map(|(terms, range)| -sum(terms, x) / range[1]).chain(x[..n].iter().map(|x| -x.abs())),
        )
    };
    Known {
        description: format!("{} facets in a cube of dimension {n}", 3 * n),
        plain: Plain { bounds: vec![[-1.0, 1.0]; n], rows },
        function: Box::new(move |x| (0.0.into(), vec![gauge(x).powi(n as i32)])),
        laws: vec![beta(1.0, 1.0)],
    }
}
