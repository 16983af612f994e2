//! The quadratic expansion of a function in its inner variables, as a function of the outer ones.
//!
//! Putting numbers for the inner variables folds the data away, and leaves a few functions of the
//! outer ones, of which every slope and curvature is a linear combination.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::derive::forward::{Bend, Gradients};
use crate::derive::reverse::Adjoint;
use crate::graph::tape::{Array, Kind, Tape, Term, UNIT};
use crate::{Error, Expr, Graph, Split, dot, variables};

/// The most products that one expansion may add up, and the most coefficients that it may have.
const MOST_PRODUCTS: usize = 50_000_000;
const MOST_COEFFICIENTS: usize = 8_000_000;
/// A pass over rows does this many products in the time of one of those.
const PRODUCTS_IN_A_PASS: usize = 100;

/// A function of one argument x, which adds weight × ∇x ∇(slope)ᵀ to the Hessian.
#[derive(Debug)]
struct Curve {
    weight: Term,
    argument: Range<usize>,
    slope: Range<usize>,
    /// Whether it is a sum over rows, from which the concave ones are left out already.
    is_sum: bool,
}

/// The derivatives that expansions about any point are made of.
#[derive(Debug)]
pub struct Expander {
    tape: Tape,
    variables: Vec<usize>,
    is_outer: Vec<bool>,
    slopes: Vec<Term>,
    curves: Vec<Curve>,
    /// The sparse gradients that the curves point into.
    entries: Vec<(usize, Term)>,
    /// What the slopes and curves read, and all the nodes under that.
    read: Vec<usize>,
    needed: Vec<usize>,
    /// The nodes that are one in the convex rows. They are taken at the point, outer variables and all.
    tests: Vec<usize>,
}

/// A number times one of an [`Expansion`]'s functions, added to a slope or a curvature.
#[derive(Clone, Copy, Debug)]
pub struct Coefficient {
    /// The inner variable.
    pub row: usize,
    /// For a curvature, the other inner variable, which is no later.
    pub column: Option<usize>,
    /// Which function; `None` is the constant one.
    pub function: Option<usize>,
    /// The number.
    pub value: f64,
}

/// The gradient and a positive semi-definite part of the Hessian in the inner variables.
#[derive(Debug)]
pub struct Expansion {
    /// In increasing order of row and column.
    pub coefficients: Vec<Coefficient>,
    /// How many functions there are.
    pub functions: usize,
    /// From the outer variables to the functions; and from weights on those, to the gradient.
    pub programs: Split<1>,
}

impl Tape {
    /// The images in this tape of the `nodes` of `source`, given those of its variables.
    fn substitute(&mut self, source: &Tape, nodes: impl Iterator<Item = usize>, images: &mut [Term]) {
        let mut operands = Vec::new();
        for node in nodes {
            operands.clear();
            operands.extend(source.operands(node).iter().map(|&term| self.image(term, images)));
            images[node] = match source.kind(node) {
                Kind::Leaf => continue,
                Kind::Total { grouping, group } => self.total_by_parts(grouping, group, operands[0]),
                kind @ (Kind::Sum
                | Kind::Product
                | Kind::Select
                | Kind::Apply(_)
                | Kind::Residue
                | Kind::Column { .. }
                | Kind::Pick(_)
                | Kind::Array(_)) => self.make(kind, &mut operands),
            };
        }
    }

    /// One in the rows where a function is convex, and zero in the others.
    fn convexity(&mut self, (adjoint, argument, slope): Bend, gradients: &Gradients) -> Term {
        let pairs = gradients.of(argument).iter().zip(gradients.of(slope.node));
        let mut products = pairs.map(|(first, second)| self.multiply(first.1, second.1)).collect();
        let trace = if argument == slope.node { Term::ONE } else { self.sum(&mut products) };
        let bend = self.multiply(adjoint.value, trace);
        self.select([Term::ZERO, bend, Term::ONE, Term::ZERO])
    }
}

impl Expander {
    /// For `output`, with the `variables` that `is_outer` marks left as symbols.
    pub fn new(graph: &Graph, output: Expr, variables: &[Expr], is_outer: &[bool]) -> Result<Self, Error> {
        let mut tape = graph.tape.clone();
        tape.is_deriving = true;
        let variables: Vec<usize> = variables.iter().map(|variable| variable.term.node).collect();
        let inner: Vec<usize> =
            (0..variables.len()).filter(|&i| !is_outer[i]).map(|i| variables[i]).collect();
        let output = tape.simplify(&[output.term])[0];
        let adjoints = tape.adjoints(output, &inner);
        let mut bends = Vec::new();
        for (node, adjoint) in adjoints.iter().enumerate() {
            // A product of two different things is a saddle, which Gauss and Newton leave out.
            let is_saddle = tape.factors(node).is_some_and(|(left, right)| left != right);
            if let Some(adjoint) = adjoint.filter(|_| !is_saddle)
                && let Some((argument, slope)) = tape.partials(node).next()
            {
                let weight = tape.scale(adjoint.value, slope.scale);
                bends.push((tape.mask(weight, adjoint.in_use), argument, slope.node, tape.set_of(node)));
            }
        }
        let slope_in = |&node: &usize| adjoints[node].map_or(Term::ZERO, |it| tape.mask(it.value, it.in_use));
        let slopes: Vec<Term> = inner.iter().map(slope_in).collect();
        let roots: Vec<Term> = bends.iter().flat_map(|bend| [bend.1, bend.2].map(Term::of)).collect();
        let gradients = tape.gradients(&roots, &inner);
        let (mut curves, mut tests, mut summed, mut products) = (Vec::new(), Vec::new(), Vec::new(), 0);
        let curve = |weight: Term, argument: usize, slope: usize, is_sum: bool| Curve {
            weight,
            argument: gradients.span(argument),
            slope: gradients.span(slope),
            is_sum,
        };
        for (weight, argument, slope, set) in bends {
            let pairs = gradients.span(argument).len() * gradients.span(slope).len() / 2;
            products +=
                pairs.saturating_mul(set.map_or(1, |set| tape.data.rows(set).div_ceil(PRODUCTS_IN_A_PASS)));
            if products > MOST_PRODUCTS {
                return Err(Error::TooLarge);
            }
            let Some(set) = set else {
                curves.push(curve(weight, argument, slope, false));
                continue;
            };
            let bend = |value| (Adjoint { value, in_use: Term::ONE }, argument, Term::of(slope));
            let test = tape.convexity(bend(weight), &gradients);
            tests.push(test.node);
            let weight = tape.multiply(test, weight);
            tape.sum_bend((set, bend(weight)), &gradients, false, &mut summed);
        }
        for (weight, argument, slope) in summed {
            products += gradients.span(argument).len() * gradients.span(slope.node).len() / 2;
            curves.push(curve(tape.scale(weight.value, slope.scale), argument, slope.node, true));
        }
        tests.sort_unstable();
        tape.failure.clone().map_or(Ok(()), Err)?;
        if products > MOST_PRODUCTS {
            return Err(Error::TooLarge);
        }
        let entries = gradients.entries;
        let of_curve = |curve: &Curve| {
            let lists = entries[curve.argument.clone()].iter().chain(&entries[curve.slope.clone()]);
            lists.map(|entry| entry.1).chain([curve.weight])
        };
        let roots: Vec<Term> = curves.iter().flat_map(of_curve).chain(slopes.clone()).collect();
        let in_use = |uses: Vec<u32>| Vec::from_iter((0..uses.len()).filter(|&node| uses[node] > 0));
        let (read, needed) = (in_use(tape.uses(&roots, |_| true)), in_use(tape.uses(&roots, |_| false)));
        // The rows of an array cannot be folded into numbers.
        if needed.iter().any(|&node| matches!(tape.kind(node), Kind::Array(Array::Element { .. }))) {
            return Err(Error::FirstDerivativesOnly);
        }
        Ok(Self {
            tape,
            variables,
            is_outer: is_outer.to_vec(),
            slopes,
            curves,
            entries,
            read,
            needed,
            tests,
        })
    }

    /// What the nodes that are read become in `tape`, with the inner variables at `point`: first with
    /// symbols for the outer ones, and then with those at `point` too.
    fn substitute(&self, tape: &mut Tape, outer: &[Expr], point: &[f64]) -> [Vec<Term>; 2] {
        let mut numbers = vec![Term::ONE; self.tape.len()];
        self.variables.iter().zip(point).for_each(|(&node, &value)| numbers[node] = Term::constant(value));
        tape.substitute(&self.tape, self.needed.iter().copied(), &mut numbers);
        let (mut images, nodes) = (numbers.clone(), self.variables.iter().zip(&self.is_outer));
        nodes.filter(|it| *it.1).zip(outer).for_each(|((&node, _), symbol)| images[node] = symbol.term);
        let is_free = |node: &usize| self.tests.binary_search(node).is_err();
        tape.substitute(&self.tape, self.needed.iter().copied().filter(is_free), &mut images);
        if tape.has_rows() || !tape.calls.is_empty() {
            let read: Vec<Term> = self.read.iter().flat_map(|&node| [images[node], numbers[node]]).collect();
            for (&node, pair) in self.read.iter().zip(tape.fold_data(&read).chunks(2)) {
                (images[node], numbers[node]) = (pair[0], pair[1]);
            }
        }
        [images, numbers]
    }

    /// The expansion about the inner variables' values in `point`. A term that is concave at
    /// `point` is left out of the curvature.
    pub fn about(&self, point: &[f64]) -> Result<Expansion, Error> {
        let mut graph = Graph::new();
        let outer = graph.record(|| variables(self.is_outer.iter().filter(|&&is_outer| is_outer).count()))?;
        let tape = &mut graph.tape;
        (tape.data, tape.calls, tape.is_deriving) = (self.tape.data.clone(), self.tape.calls.clone(), true);
        let [images, numbers] = self.substitute(tape, &outer, point);

        // By row, column + 1 (0 for a slope) and node.
        let mut sums = FxHashMap::<(u32, u32, u32), f64>::default();
        for (row, slope) in (0..).zip(&self.slopes) {
            let slope = tape.scale(images[slope.node], slope.scale);
            let whole = [Term::of(slope.node)];
            for part in if tape.kind(slope.node) == Kind::Sum { tape.operands(slope.node) } else { &whole } {
                *sums.entry((row, 0, part.node as u32)).or_default() += slope.scale * part.scale;
            }
        }
        let value = |term: Term| term.scale * numbers[term.node].scale;
        let mut columns = Vec::new();
        for curve in &self.curves {
            let (rows, slopes) = (&self.entries[curve.argument.clone()], &self.entries[curve.slope.clone()]);
            let trace: f64 = rows.iter().zip(slopes).map(|(row, slope)| value(row.1) * value(slope.1)).sum();
            let bend = value(curve.weight) * trace;
            if !curve.is_sum && (!bend.is_normal() || bend < 0.0) {
                continue;
            }
            let weight = tape.scale(images[curve.weight.node], curve.weight.scale);
            columns.clear();
            for &(column, slope) in slopes {
                let slope = tape.scale(images[slope.node], slope.scale);
                columns.push((column as u32 + 1, tape.multiply(weight, slope)));
            }
            for &(row, first) in rows {
                let (row, first) = (row as u32, tape.scale(images[first.node], first.scale));
                for &(column, second) in columns.iter().take_while(|entry| entry.0 <= row + 1) {
                    let product = tape.multiply(first, second);
                    *sums.entry((row, column, product.node as u32)).or_default() += product.scale;
                }
                if sums.len() > MOST_COEFFICIENTS {
                    return Err(Error::TooLarge);
                }
            }
        }
        compile(graph, &outer, sums.into_iter().filter(|sum| sum.1 != 0.0).collect())
    }
}

fn compile(
    mut graph: Graph,
    outer: &[Expr],
    mut sums: Vec<((u32, u32, u32), f64)>,
) -> Result<Expansion, Error> {
    sums.sort_unstable_by_key(|sum| sum.0);
    let mut nodes: Vec<usize> =
        sums.iter().map(|sum| sum.0.2 as usize).filter(|&node| node != UNIT).collect();
    nodes.sort_unstable();
    nodes.dedup();
    let functions: Vec<Expr> = nodes.iter().map(|&node| graph.symbol(Term::of(node))).collect();
    let weights = graph.record(|| variables(functions.len()))?;
    let weighted = graph.record(|| dot(&weights, &functions))?;
    let pulled_back = graph.value_and_gradient(weighted, outer).1;
    let coefficient = |((row, column, node), value): ((u32, u32, u32), f64)| Coefficient {
        row: row as usize,
        column: (column as usize).checked_sub(1),
        function: nodes.binary_search(&(node as usize)).ok(),
        value,
    };
    Ok(Expansion {
        coefficients: sums.into_iter().map(coefficient).collect(),
        functions: functions.len(),
        programs: graph.compile_split((outer, &functions), (&weights, [&pulled_back]))?,
    })
}
