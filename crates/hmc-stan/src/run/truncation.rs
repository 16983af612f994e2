//! A `~` with `T[…]`.

use hmc_autodiff::{Expr, Logic, log_diff_exp};

use super::Machine;
use crate::error::Outcome;
use crate::library::{each, total};
use crate::syntax::tree::{Call, Callee, Expression};
use crate::value::Value;

impl Machine<'_> {
    pub(super) fn truncated(
        &mut self,
        law: &Call,
        bounds: &[Option<Expression>; 2],
        tails: &[Callee; 2],
    ) -> Outcome<()> {
        let arguments = self.evaluate_all(&law.arguments)?;
        let mut bound = |at: usize| {
            bounds[at]
                .as_ref()
                .map(|it| it.place.blame(self.evaluate(it).and_then(|it| it.real().and(Ok(it)))))
                .transpose()
        };
        let (lower, upper) = (bound(0)?, bound(1)?);
        let density = total(&self.apply(&law.name, &law.callee, &arguments)?)?;
        let ends =
            [lower.as_ref().map(Value::real).transpose()?, upper.as_ref().map(Value::real).transpose()?];
        let outside = each(&arguments[..1], &|x| {
            let beyond = [
                ends[0].map(|lower| Logic::below(x[0], lower)),
                ends[1].map(|upper| Logic::below(upper, x[0])),
            ];
            beyond.iter().flatten().fold(0.0.into(), |rest, it| it.select(f64::NEG_INFINITY.into(), rest))
        })?;
        // The lower bound of a count is included.
        let lower = match lower {
            Some(lower) if law.name.ends_with("_lpmf") => Some(Value::whole(lower.real()? - 1.0)?),
            lower => lower,
        };
        // Parameters that differ from one observation to the next each have a mass of their own.
        let is_list = |value: &&Value| value.scalar().is_none() && law.callee.own.is_empty();
        let count =
            arguments.iter().enumerate().find(|(at, it)| is_list(it) || (*at == 0 && it.scalar().is_none()));
        let count = count.map_or(Ok(1), |(_, list)| list.column().map(|it| it.rows()))?;
        let lists: Vec<_> = arguments[1..]
            .iter()
            .map(|it| Some(it).filter(is_list).map(Value::column).transpose())
            .collect::<Outcome<_>>()?;
        let (distinct, mut masses) =
            (if lists.iter().any(Option::is_some) { count } else { count.min(1) }, Vec::new());
        for at in 0..distinct {
            let mut tail = |tail: usize, x: &Value| {
                let own = lists
                    .iter()
                    .zip(&arguments[1..])
                    .map(|(list, all)| list.as_ref().map_or(all.clone(), |it| it.entry(at).into()));
                self.apply(&law.name, &tails[tail], &[x.clone()].into_iter().chain(own).collect::<Vec<_>>())?
                    .real()
            };
            masses.push(match (&lower, &upper) {
                (Some(lower), Some(upper)) => log_diff_exp(tail(0, upper)?, tail(0, lower)?),
                (Some(lower), None) => tail(1, lower)?,
                (None, Some(upper)) => tail(0, upper)?,
                (None, None) => 0.0.into(),
            });
        }
        let mass = masses.iter().sum::<Expr>() * (count / distinct.max(1));
        let outside = hmc_models::note_term(outside, Some("its value is outside its truncation".into()));
        self.add(density + outside - hmc_models::note_term(mass, None));
        Ok(())
    }
}
