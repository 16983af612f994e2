//! An equation with its sensitivities, compiled.
//!
//! The extended state is y, followed by its derivative in each unknown: the parameters, the unknown entries of
//! the initial state, and the start if that is unknown.

use hmc_autodiff::{Error, Expr, Failure, Program, Subgraph, sparse_jacobian, variables};

use crate::stops::{Search, Stop, Stops};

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
    stops: Option<Stops>,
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
            stops: Stops::new(&mut graph, &outputs, (arguments[0], state), &parameters)?,
        })
    }

    /// The length of the extended state.
    pub(crate) fn len(&self) -> usize {
        self.states * (1 + self.parameters + self.unknown_states.len() + usize::from(self.has_unknown_start))
    }

    pub(crate) fn work(&self) -> usize {
        self.slope.work() + 2 * self.len()
    }

    fn registers(&self) -> usize {
        self.slope.registers().max(self.jacobian.as_ref().map_or(0, Program::registers))
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.parameters + 1 + self.registers() + self.stops.as_ref().map_or(0, Stops::scratch_len)
    }

    /// Up to its first stop between these two times.
    pub(crate) fn at<'a>(
        &'a self,
        parameters: &'a [f64],
        [start, end]: [f64; 2],
        scratch: &'a mut [f64],
    ) -> Result<Equation<'a>, Failure> {
        let (given, rest) = scratch.split_at_mut(self.parameters + 1);
        let (registers, rest) = rest.split_at_mut(self.registers());
        given[..self.parameters].copy_from_slice(parameters);
        // A switch at the very start has happened.
        let from = start + 16.0 * f64::EPSILON * start.abs() + 1e-30 * (end - start);
        let search = self.stops.as_ref().map(|stops| stops.between([from, end], parameters, rest));
        let window = [f64::NEG_INFINITY, f64::INFINITY];
        let mut equation = Equation { system: self, given, registers, search, stop: None, window };
        equation.resume(from)?;
        Ok(equation)
    }
}

/// A system at some values of its parameters, between two of its stops.
pub(crate) struct Equation<'a> {
    pub(crate) system: &'a System,
    given: &'a mut [f64],
    registers: &'a mut [f64],
    search: Option<Search<'a>>,
    /// The next.
    pub(crate) stop: Option<Stop>,
    /// Times are held within these, so that a step that touches a stop sees only its own side.
    window: [f64; 2],
}

impl Equation<'_> {
    #[inline]
    fn set_time(&mut self, time: f64) {
        let [first, last] = self.window;
        self.given[self.system.parameters] = if time < first {
            first
        } else if time > last {
            last
        } else {
            time
        };
    }

    #[inline]
    pub(crate) fn slope(&mut self, time: f64, extended: &[f64], out: &mut [f64]) {
        self.set_time(time);
        self.system.slope.run([self.given, extended], [out], self.registers);
    }

    pub(crate) fn jacobian(&mut self, time: f64, state: &[f64], out: &mut [f64]) {
        self.set_time(time);
        self.system
            .jacobian
            .iter()
            .for_each(|program| program.run([self.given, state], [out], self.registers));
    }

    fn resume(&mut self, from: f64) -> Result<(), Failure> {
        if let Some(search) = &mut self.search {
            self.stop = search.next()?;
            self.window = [from, self.stop.map_or(f64::INFINITY, |stop| stop.before)];
        }
        Ok(())
    }

    /// Goes past a `stop`, given the extended state and its slope on arrival. Where a parameter moves the stop, the
    /// derivative in it jumps by that speed times the fall of the slope.
    pub(crate) fn pass(&mut self, stop: Stop, [state, slope, spare]: [&mut [f64]; 3]) -> Result<(), Failure> {
        self.resume(stop.after)?;
        if let Some(mover) = stop.mover {
            self.slope(stop.after, state, spare);
            let n = self.system.states;
            for (k, speed) in
                self.search.iter_mut().flat_map(|search| search.speeds(mover, [stop.before, stop.after]))
            {
                (0..n).for_each(|i| state[(1 + k) * n + i] += speed * (slope[i] - spare[i]));
            }
        }
        self.slope(stop.after, state, slope);
        Ok(())
    }
}
