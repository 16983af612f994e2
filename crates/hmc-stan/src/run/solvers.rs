//! The library's functions that call one of the program's: sums in parts, ODEs, roots and integrals.

use hmc_autodiff::{Expr, Graph, Vector};
use hmc_models::note_term;
use hmc_ode::{Algebraic, Ode, Quadrature};

use super::Machine;
use crate::error::{Outcome, Problem, problem, rejection};
use crate::library::{Body, Builtin, Method};
use crate::types::Shape;
use crate::value::Value;

/// The root of the precision of doubles, as in Stan.
const INTEGRAL_TOLERANCE: f64 = 1.49e-8;

/// The program's function, with what is passed on to it, as the equations of a solver.
struct Equations<'a, 'b> {
    machine: &'b mut Machine<'a>,
    function: usize,
    shared: &'b [Value],
    failure: Option<Box<Problem>>,
}

impl Equations<'_, '_> {
    /// Its `len` results, which are NaN where it rejects. That fails the solve.
    fn at(&mut self, supplied: &[Value], len: usize) -> Vec<Expr> {
        let machine = &mut *self.machine;
        let outer = (std::mem::take(&mut machine.target.terms), std::mem::take(&mut machine.paths.current));
        let result = machine.enter(self.function, &[supplied, self.shared].concat());
        let walls: Expr = machine.target.terms.iter().sum();
        (machine.target.terms, machine.paths.current) = outer;
        match result.and_then(|it| it.scalar().map_or_else(|| it.numbers(), |number| Ok(vec![number]))) {
            Ok(numbers) if numbers.len() == len => return numbers.iter().map(|it| it + walls).collect(),
            Ok(numbers) => {
                self.failure =
                    Some(problem(format!("its function gives {} numbers for {len}", numbers.len())))
            }
            Err(problem) => self.failure = Some(problem),
        }
        vec![0.0.into(); len]
    }

    /// `own` has the state, the start, the times, and any controls.
    fn ode(&mut self, is_stiff: bool, tolerance: f64, own: &[Value]) -> Outcome<Value> {
        let (relative, absolute, steps) = match &own[3..] {
            [relative, absolute, steps] => (relative.known()?, absolute.known()?, steps.known()?),
            [relative, each, _, _, _, _, steps, ..] => (
                relative.known()?,
                each.known_numbers()?.into_iter().fold(f64::INFINITY, f64::min),
                steps.known()?,
            ),
            _ => (tolerance, tolerance, 1e6),
        };
        let ode = if is_stiff { Ode::stiff() } else { Ode::non_stiff() };
        let slope = |time: Expr, state: &Vector| {
            self.at(&[time.into(), own[0].refilled(state.iter().copied())], state.len())
        };
        let states = ode.with_tolerances(relative, absolute).with_max_steps(steps as u64).solve(
            slope,
            own[1].real()?,
            &own[0].numbers()?,
            &own[2].numbers()?,
        );
        Ok(Value::array((0..states.rows()).map(|time| own[0].refilled(states.row(time)))))
    }

    /// `own` has the guess, and any controls. The iteration always goes on to rounding, so it needs no step size.
    fn root(&mut self, own: &[Value]) -> Outcome<Value> {
        let solver = match own {
            [_, _, residual, steps] => Algebraic::new()
                .with_tolerance(residual.known()?.max(f64::MIN_POSITIVE))
                .with_max_steps(steps.known()? as u64),
            _ => Algebraic::new(),
        };
        let residuals =
            |unknown: &Vector| self.at(&[Shape::Vector.list(unknown.iter().copied())], unknown.len());
        Ok(Shape::Vector.list(solver.solve(residuals, &own[0].numbers()?)))
    }

    /// `own` has the limits, and any controls.
    fn integral(&mut self, own: &[Value]) -> Outcome<Value> {
        let tolerance = own.get(2).map_or(Ok(INTEGRAL_TOLERANCE), Value::known)?.max(f64::EPSILON);
        let integrand = |x: Expr, distance: Expr| self.at(&[x.into(), distance.into()], 1)[0];
        Ok(Quadrature::new()
            .with_tolerance(tolerance)
            .integrate(integrand, own[0].real()?, own[1].real()?)
            .into())
    }
}

impl Machine<'_> {
    pub(super) fn solve(
        &mut self,
        builtin: &Builtin,
        function: usize,
        arguments: &[Value],
    ) -> Outcome<Value> {
        let Body::Solver(solver) = builtin.body else { return Err(problem("it takes no function")) };
        let forwarded = solver.forwarded(builtin, arguments.len());
        let own = [&arguments[..forwarded.start], &arguments[forwarded.end..]].concat();
        let shared = &arguments[forwarded];
        let solve = |equations: &mut Equations<'_, '_>| match solver.method {
            Method::Ode { is_stiff, tolerance } => equations.ode(is_stiff, tolerance, &own),
            Method::Algebraic => equations.root(&own),
            _ => equations.integral(&own),
        };
        match solver.method {
            Method::ReduceSum => match own[0].items()?.len() {
                0 => Ok(0.0.into()),
                len => self.enter(function, &[&[own[0].clone(), Value::Int(1), len.into()], shared].concat()),
            },
            Method::MapRect => self.map_rect(function, &own),
            _ if self.rolling.is_some() => Err(problem("each turn calls a solver")),
            _ => self.numerically(function, shared, &solve),
        }
    }

    fn map_rect(&mut self, function: usize, arguments: &[Value]) -> Outcome<Value> {
        let lists = arguments[1..].iter().map(Value::items).collect::<Outcome<Vec<_>>>()?;
        if lists.iter().any(|list| list.len() != lists[0].len()) {
            return Err(problem("`map_rect` needs three arrays of one size"));
        }
        let mut results = Vec::new();
        for job in 0..lists[0].len() {
            let own: Vec<Value> =
                [&arguments[0]].into_iter().chain(lists.iter().map(|it| &it[job])).cloned().collect();
            results.extend(self.enter(function, &own)?.numbers()?);
        }
        Ok(Shape::Vector.list(results))
    }

    /// A solver traces its equations, even on known numbers. Where it fails there is no mass, whether or not its
    /// result is used.
    fn numerically(
        &mut self,
        function: usize,
        shared: &[Value],
        solve: &dyn Fn(&mut Equations<'_, '_>) -> Outcome<Value>,
    ) -> Outcome<Value> {
        let is_walked = self.trace.is_none();
        self.trace.get_or_insert_default();
        let mut equations = Equations { machine: self, function, shared, failure: None };
        let result = match is_walked {
            true => Graph::new()
                .record(|| solve(&mut equations))
                .unwrap_or_else(|it| Err(problem(it.to_string()))),
            false => solve(&mut equations),
        };
        let failure = equations.failure;
        self.trace.take_if(|_| is_walked);
        let (result, mut first) = (failure.map_or(result, Err)?, None);
        result.visit(&mut |number| first = first.or(Some(number)));
        match first.map(|number| (number, number.as_constant())) {
            Some((number, None)) => self.add(note_term(0.0 * number, None)),
            Some((_, Some(number))) if number.is_nan() => {
                return Err(rejection(
                    "its solver fails: allow it more steps, loosen its tolerance, or try another",
                ));
            }
            _ => {}
        }
        Ok(result)
    }
}
