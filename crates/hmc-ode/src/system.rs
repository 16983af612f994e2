//! An equation with its sensitivities, compiled.
//!
//! The extended state is y, followed by its derivative in each unknown: the parameters, the unknown entries of
//! the initial state, and the start if that is unknown.

use hmc_autodiff::{Error, Expr, Program, Subgraph, sparse_jacobian, variables};

#[derive(Debug)]
pub(crate) struct System {
    pub(crate) states: usize,
    pub(crate) parameters: usize,
    pub(crate) unknown_states: Vec<usize>,
    pub(crate) has_unknown_start: bool,
    /// From the parameters with the time, and the extended state, to its slope.
    slope: Program,
    /// From the same to ∂f/∂y, row by row.
    jacobian: Option<Program>,
}

impl System {
    pub(crate) fn new(
        function: Subgraph,
        unknown_states: Vec<usize>,
        has_unknown_start: bool,
        is_stiff: bool,
    ) -> Result<Self, Error> {
        let Subgraph { mut graph, arguments, parameters, outputs, .. } = function;
        let (state, n, p) = (&arguments[1..], outputs.len(), parameters.len());
        let unknowns = p + unknown_states.len() + usize::from(has_unknown_start);
        let sensitivities = graph.record(|| variables(n * unknowns))?;
        let (slopes, jacobian) = graph.record(|| {
            let mut terms = vec![Vec::new(); n * unknowns];
            let mut jacobian = vec![Expr::from(0.0); if is_stiff { n * n } else { 0 }];
            let (places, partials) = sparse_jacobian(&outputs, &[state, &parameters].concat());
            for ((i, j), partial) in places.into_iter().zip(partials) {
                if j >= n {
                    terms[(j - n) * n + i].push(partial);
                    continue;
                }
                jacobian.get_mut(i * n + j).into_iter().for_each(|entry| *entry = partial);
                (0..unknowns).for_each(|k| terms[k * n + i].push(partial * sensitivities[k * n + j]));
            }
            (Vec::from_iter(outputs.iter().copied().chain(terms.iter().map(|it| it.iter().sum()))), jacobian)
        })?;
        let (given, extended) =
            ([&parameters[..], &arguments[..1]].concat(), [state, &sensitivities].concat());
        Ok(Self {
            states: n,
            parameters: p,
            unknown_states,
            has_unknown_start,
            slope: graph.compile(&[&given, &extended], &[&slopes])?,
            jacobian: is_stiff.then(|| graph.compile(&[&given, state], &[&jacobian])).transpose()?,
        })
    }

    /// The length of the extended state.
    pub(crate) fn len(&self) -> usize {
        self.states * (1 + self.parameters + self.unknown_states.len() + usize::from(self.has_unknown_start))
    }

    pub(crate) fn work(&self) -> usize {
        self.slope.work() + 2 * self.len()
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.parameters + 1 + self.slope.registers().max(self.jacobian.as_ref().map_or(0, Program::registers))
    }

    pub(crate) fn at<'a>(&'a self, parameters: &[f64], scratch: &'a mut [f64]) -> Equation<'a> {
        let (given, registers) = scratch.split_at_mut(self.parameters + 1);
        given[..self.parameters].copy_from_slice(parameters);
        Equation { system: self, given, registers }
    }
}

/// A system at some values of its parameters.
pub(crate) struct Equation<'a> {
    pub(crate) system: &'a System,
    given: &'a mut [f64],
    registers: &'a mut [f64],
}

impl Equation<'_> {
    #[inline]
    pub(crate) fn slope(&mut self, time: f64, extended: &[f64], out: &mut [f64]) {
        self.given[self.system.parameters] = time;
        self.system.slope.run([self.given, extended], [out], self.registers);
    }

    pub(crate) fn jacobian(&mut self, time: f64, state: &[f64], out: &mut [f64]) {
        self.given[self.system.parameters] = time;
        self.system
            .jacobian
            .iter()
            .for_each(|program| program.run([self.given, state], [out], self.registers));
    }
}
