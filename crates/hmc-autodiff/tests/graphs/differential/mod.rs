//! The graph is the user's function: random ones, with 0, ±∞ and negative data, against plain `f64`.
//!
//! `DIFFERENTIAL_CASES` sets how many are tried.

mod plain;
mod recipe;

use hmc_autodiff::{Expr, Graph, Program, gradient, variables};
use hmc_core::{Lanes, Real};

use self::plain::agree;
use self::recipe::{Recipe, VARIABLES};
use crate::jets::noise;

const POINTS: usize = 6;

/// The function as it was recorded, simplified, and collapsed, each with its gradient.
fn programs(closure: &dyn Fn(&[Expr]) -> Expr) -> [Program; 3] {
    let mut graph = Graph::new();
    let x = graph.record(|| variables(VARIABLES)).unwrap();
    let output = graph.record(|| closure(&x)).unwrap();
    let [simplified, collapsed] = [false, true].map(|collapses| {
        let (mut graph, x, output) = graph.clone().distil(output, &x, collapses).unwrap();
        graph.compile_with_gradient(output, &x).unwrap()
    });
    let slopes = graph.record(|| gradient(output, &x)).unwrap();
    [graph.compile(&[&x], &[&[output], &slopes]).unwrap(), simplified, collapsed]
}

fn run<T: Real>(program: &Program, x: &[f64]) -> Vec<f64> {
    let (x, mut out): (Vec<T>, _) = (x.iter().map(|&x| T::splat(x)).collect(), [T::NAN; 1 + VARIABLES]);
    let (value, slopes) = out.split_at_mut(1);
    program.run([&x], [value, slopes], &mut vec![T::NAN; program.registers()]);
    out.iter().map(|entry| entry.lane(0)).collect()
}

#[derive(Debug, Default)]
struct Tally {
    finite: u64,
    not_finite: u64,
    slopes: u64,
    faults: Vec<String>,
}

type Writing<'a> = &'a dyn Fn(&[Expr]) -> Expr;

impl Tally {
    fn compare(&mut self, seed: u64, recipe: &Recipe, writings: &[Writing<'_>]) {
        let programs: Vec<Program> = writings.iter().flat_map(|closure| programs(closure)).collect();
        for point in 0..POINTS {
            let x: Vec<f64> =
                (0..VARIABLES).map(|i| 2.0 * noise(seed, point * VARIABLES + i) + 0.5).collect();
            let Some(value) = plain::value(recipe, &x) else { continue };
            let slopes = (0..VARIABLES).map(|i| plain::slope(recipe, &x, i).filter(|_| value.is_finite()));
            let expected: Vec<Option<f64>> = [Some(value)].into_iter().chain(slopes).collect();
            *(if value.is_finite() { &mut self.finite } else { &mut self.not_finite }) += 1;
            self.slopes += expected[1..].iter().flatten().count() as u64;
            for (form, program) in programs.iter().enumerate() {
                for found in [
                    run::<f64>(program, &x),
                    run::<f64>(&program.interpreted(), &x),
                    run::<Lanes>(program, &x),
                ] {
                    let tolerance = |i: usize| if i == 0 { 1e-8 } else { 1e-4 + 1e-8 * value.abs() };
                    if !(0..found.len())
                        .all(|i| expected[i].is_none_or(|it| agree(it, found[i], tolerance(i))))
                    {
                        return self.faults.push(format!(
                            "seed {seed}, form {form}, at {x:?}: {found:?} is not {expected:?}\n{recipe}"
                        ));
                    }
                }
            }
        }
    }
}

#[test]
fn every_form_of_a_graph_is_the_plain_function() {
    let cases = std::env::var("DIFFERENTIAL_CASES").map_or(4000, |cases| cases.parse().unwrap());
    let mut tally = Tally::default();
    for seed in 0..cases {
        let recipe = Recipe::new(seed);
        tally.compare(seed, &recipe, &[&|x| recipe.in_a_loop(x), &|x| recipe.over_rows(x)]);
    }
    assert!(tally.faults.is_empty(), "{} faults:\n{}", tally.faults.len(), tally.faults.join("\n"));
    assert!(tally.finite > cases && tally.not_finite > cases && tally.slopes > 4 * cases, "{tally:?}");
}

#[test]
fn a_graph_with_mass_where_the_function_is_nan_is_noticed() {
    let mut tally = Tally::default();
    for seed in 0..100 {
        let recipe = Recipe::new(seed);
        tally.compare(seed, &recipe, &[&|x| recipe.in_a_loop(x).max(f64::MIN)]);
    }
    assert!(tally.faults.len() > 20, "{tally:?}");
}
