//! Every derivative that a sampler asks for, by every route, of a graph as written or collapsed.

use hmc_autodiff::{
    Expander, Expr, Graph, Vector, dot, gradient, hessian, hessian_diagonal, jacobian, variables,
};
use hmc_core::{Lanes, Real};

use crate::run;

/// Numbers between −1 and 1 with no pattern.
pub fn noise(seed: u64, index: usize) -> f64 {
    let mixed = (seed << 32 | index as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    ((mixed ^ mixed >> 29) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

pub fn noises(seed: u64, len: usize) -> Vec<f64> {
    (0..len).map(|index| noise(seed, index)).collect()
}

pub fn choice(seed: u64, index: usize, among: usize) -> usize {
    ((noise(seed, index) + 1.0) / 2.0 * among as f64) as usize
}

pub struct Traced {
    pub graph: Graph,
    pub x: Vec<Expr>,
    pub value: Expr,
}

impl Traced {
    pub fn new(len: usize, collapses: bool, closure: impl FnOnce(&Vector) -> Expr) -> Self {
        let mut graph = Graph::new();
        let x = graph.record(|| variables(len)).unwrap();
        let value = graph.record(|| closure(&x)).unwrap();
        let (graph, x, value) = graph.distil(value, &x, collapses).unwrap();
        Self { graph, x, value }
    }

    pub fn program(&self) -> (hmc_autodiff::Program, usize) {
        let mut graph = self.graph.clone();
        let slopes = graph.record(|| gradient(self.value, &self.x)).unwrap();
        (graph.compile(&[&self.x], &[&[&[self.value], &slopes[..]].concat()]).unwrap(), self.x.len() + 1)
    }

    pub fn work(&self) -> usize {
        self.program().0.work()
    }

    /// The value and gradient at both widths, the second derivatives, and the third that SoftAbs needs.
    pub fn jet(&self, at: &[f64]) -> Vec<Vec<f64>> {
        let (Self { x, value, .. }, program) = (self, self.program());
        let lanes: Vec<_> =
            at.iter().map(|&x| Lanes::from_fn(|lane| if lane == 5 { x } else { f64::NAN })).collect();
        let mut jet = vec![run(&program, at), run(&program, &lanes).iter().map(|out| out.lane(5)).collect()];
        jet.push(run(&(program.0.interpreted(), program.1), at));
        assert_same(&jet[2..], &jet[..1]);
        let routes: [fn(Expr, &[Expr]) -> Vector; 3] =
            [hessian_diagonal, hessian, |y, x| jacobian(&gradient(y, x), x)];
        for route in routes {
            let mut graph = self.graph.clone();
            let second = graph.record(|| route(*value, x)).unwrap();
            let weights = graph.record(|| variables(second.len())).unwrap();
            let third = graph.record(|| gradient(dot(&weights, &second), x)).unwrap();
            let split = graph.compile_split((x, &second), (&weights, [&third])).unwrap();
            let [mut second, mut cache, mut third] =
                [second.len(), split.cache_len, x.len()].map(|len| vec![0.0; len]);
            let registers = &mut vec![f64::NAN; split.prepare.registers().max(split.finish[0].registers())];
            split.prepare.run([at], [&mut second, &mut cache], registers);
            split.finish[0].run([&cache, &noises(99, second.len())], [&mut third], registers);
            jet.extend([second, third]);
        }
        jet
    }

    /// The slopes and the lower triangle of the curvature that warm-up takes about `centre`, where
    /// the outer variables have their values in `at`.
    pub fn expansion(&self, is_outer: &[bool], centre: &[f64], at: &[f64]) -> Vec<f64> {
        let expansion =
            Expander::new(&self.graph, self.value, &self.x, is_outer).unwrap().about(centre).unwrap();
        let outer: Vec<f64> = at.iter().zip(is_outer).filter(|it| *it.1).map(|it| *it.0).collect();
        let (split, inner) = (&expansion.programs, at.len() - outer.len());
        let (mut functions, mut cache) = (vec![0.0; expansion.functions], vec![0.0; split.cache_len]);
        split.prepare.run([&outer], [&mut functions, &mut cache], &mut vec![0.0; split.prepare.registers()]);
        let mut entries = vec![0.0; inner * (inner + 1)];
        for it in &expansion.coefficients {
            let function = it.function.map_or(1.0, |function| functions[function]);
            entries[it.row * (inner + 1) + it.column.unwrap_or(inner)] += it.value * function;
        }
        entries
    }
}

/// Each part must agree to within rounding of its largest entry.
#[track_caller]
pub fn assert_same(found: &[Vec<f64>], expected: &[Vec<f64>]) {
    assert_eq!(found.len(), expected.len());
    for (part, (found, expected)) in found.iter().zip(expected).enumerate() {
        let size = expected.iter().fold(1.0, |size: f64, x| size.max(x.abs()));
        let close =
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= 1e-11 * size);
        assert!(close && found.len() == expected.len(), "part {part}: {found:?} is not {expected:?}");
    }
}
