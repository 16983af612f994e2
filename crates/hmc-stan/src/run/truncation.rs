//! A `~` with `T[…]`.

use hmc_autodiff::{Expr, Logic, log_diff_exp};
use hmc_models::distributions::log_mass_between;
use hmc_models::note_term;

use super::Machine;
use crate::error::{Outcome, Place, problem};
use crate::library::{Body, each};
use crate::syntax::tree::{Callee, Truncation};
use crate::value::Value;

/// Above this, the logarithm of a program's own lower tail is losing its digits, and the upper one takes over.
const NEARLY_ALL: f64 = -1e-6;

impl Machine<'_> {
    pub(super) fn truncated(&mut self, truncation: &Truncation, place: Place) -> Outcome<()> {
        let Truncation { law, bounds, tails, .. } = truncation;
        let arguments = self.evaluate_all(&law.arguments)?;
        let mut bound = |at: usize| bounds[at].as_ref().map(|it| self.evaluate(it)).transpose();
        let (lower, upper) = (bound(0)?, bound(1)?);
        let density = self.apply(law, place, &arguments, true)?.real()?;
        let ends = [&lower, &upper].map(|bound| bound.as_ref().and_then(Value::scalar));
        let outside = each(&arguments[..1], &|x| {
            let beyond = [
                ends[0].map(|lower| Logic::below(x[0], lower)),
                ends[1].map(|upper| Logic::below(upper, x[0])),
            ];
            beyond.iter().flatten().fold(0.0.into(), |rest, it| it.select(f64::NEG_INFINITY.into(), rest))
        })?;
        // The lower bound of a count is included.
        let lower = match lower {
            Some(lower) if lower.is_whole() => Some(Value::whole(lower.real()? - 1.0)?),
            lower => lower,
        };
        let parameters = &arguments[1..];
        let mass = match (&lower, &upper, tails) {
            (Some(lower), Some(upper), _) => self.mass_between(truncation, [lower, upper], parameters)?,
            (Some(bound), None, [_, Some(tail)]) | (None, Some(bound), [Some(tail), _]) => {
                self.tail(truncation, *tail, bound, parameters)?
            }
            _ => 0.0.into(),
        };
        // With containers for its parameters, a law's tail is the total over them already.
        let is_shared = parameters.iter().all(|it| it.scalar().is_some());
        let count: usize = if is_shared { arguments[0].dimensions().iter().product() } else { 1 };
        let outside = note_term(outside, Some("its value is outside its truncation".into()));
        self.add(density + outside - note_term(mass * count, None));
        Ok(())
    }

    /// The arguments of a tail at this `bound`, which it has held to their rules.
    fn at_bound(
        &mut self,
        truncation: &Truncation,
        tail: Callee,
        bound: &Value,
        parameters: &[Value],
    ) -> Outcome<Vec<Value>> {
        let arguments = [std::slice::from_ref(bound), parameters].concat();
        match tail {
            Callee::Own(index) => {
                let formal = &self.program.tree.functions[index].arguments;
                return Ok(arguments
                    .iter()
                    .zip(formal)
                    .map(|(given, it)| given.promoted(&it.kind))
                    .collect());
            }
            Callee::Builtin(builtin) => {
                self.enforce(builtin.findings(&arguments, true)?, |machine, finding| {
                    match finding.argument {
                        Some(0) => format!(
                            "for `{}`, a bound of its truncation must {}",
                            truncation.law.name, finding.rule
                        ),
                        _ => machine.complaint(&truncation.law, finding),
                    }
                })?
            }
            _ => {}
        }
        Ok(arguments)
    }

    fn tail(
        &mut self,
        truncation: &Truncation,
        tail: Callee,
        bound: &Value,
        parameters: &[Value],
    ) -> Outcome<Expr> {
        let arguments = self.at_bound(truncation, tail, bound, parameters)?;
        match tail {
            Callee::Own(index) => self.enter(index, &arguments)?.real(),
            Callee::Builtin(builtin) => self.compute(builtin, &arguments)?.real(),
            _ => Err(problem("this law has no such tail")),
        }
    }

    fn mass_between(
        &mut self,
        truncation: &Truncation,
        bounds: [&Value; 2],
        parameters: &[Value],
    ) -> Outcome<Expr> {
        let [Some(below), above] = truncation.tails else {
            return Err(problem("this law has no lower tail"));
        };
        if let Callee::Builtin(builtin) = below
            && let Body::Law(law) = builtin.body
        {
            self.at_bound(truncation, below, bounds[0], parameters)?;
            let arguments =
                [vec![bounds[0].clone()], self.at_bound(truncation, below, bounds[1], parameters)?].concat();
            return law.between(&arguments).unwrap_or_else(|| Err(problem("this law has no tails")));
        }
        let mut mass = |parameters: &[Value]| {
            let mut at_both = |tail: Callee| -> Outcome<[Expr; 2]> {
                Ok([
                    self.tail(truncation, tail, bounds[0], parameters)?,
                    self.tail(truncation, tail, bounds[1], parameters)?,
                ])
            };
            let below = at_both(below)?;
            let plain = log_diff_exp(below[1], below[0]);
            let Some(above) = above.map(at_both).transpose()? else { return Ok(plain) };
            Ok(below[0]
                .above(NEARLY_ALL)
                .select(log_mass_between([below[0], above[0]], [below[1], above[1]]), plain))
        };
        let len = parameters.iter().find_map(|it| it.dimensions().first().copied());
        let Some(len) = len.filter(|_| truncation.is_entrywise) else { return mass(parameters) };
        let entry = |it: &Value, at: usize| match it.scalar() {
            Some(_) => Ok(it.clone()),
            None => super::indexing::read(it, &[super::indexing::Step::At(at as i32)]),
        };
        (1..=len)
            .map(|at| mass(&parameters.iter().map(|it| entry(it, at)).collect::<Outcome<Vec<_>>>()?))
            .sum()
    }
}
