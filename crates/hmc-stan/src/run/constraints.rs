//! Holding a variable to the constraints of its declared type.

use hmc_autodiff::{Expr, Logic};

use super::Machine;
use super::sized::{Part, Simple, entry, written};
use crate::error::{Effect, Outcome, problem};
use crate::library::{each, hold, rules_of};
use crate::syntax::tree::Declaration;
use crate::value::Value;

impl Machine<'_> {
    pub(super) fn validate(
        &mut self,
        Declaration { name, kind, slot, place, .. }: &Declaration,
    ) -> Outcome<()> {
        if !kind.is_constrained() {
            return Ok(());
        }
        let (sized, whole) = (self.sized(kind, true)?, self.variable(*slot).clone());
        let mut check = |simple: &Simple, path: &[Part]| {
            let value = path.iter().try_fold(&whole, |value, part| match (value, part) {
                (Value::Array(items), Part::Item(at)) | (Value::Tuple(items), Part::Field(at)) => {
                    items.get(*at)
                }
                _ => None,
            });
            let value =
                value.filter(|it| it.dense().map_or(1, |it| it.1.rows() * it.1.columns()) == simple.len());
            let value = value
                .ok_or_else(|| problem("its size has changed since it was declared: give it a fixed one"))?;
            for &rule in simple.structure.map_or(&[][..], rules_of) {
                let mut findings = Vec::new();
                hold(rule, value, true, &mut findings);
                self.enforce(findings, |_, finding| finding.complaint(&written(name, path, &[])))?;
            }
            for limit in 0..2 {
                let Some(bound) = simple.limit(limit, path)? else { continue };
                let holds = |x: Expr, bound: Expr| {
                    if limit == 0 { Logic::at_most(bound, x) } else { Logic::at_most(x, bound) }
                };
                let rule = ["at least", "at most"][limit];
                if value.dense().is_ok_and(|(_, matrix)| matrix.is_whole() && matrix.known(0, 0).is_none()) {
                    let broken = each(&[value.clone(), bound.clone()], &|x| holds(x[0], x[1]).not().number)?;
                    self.require(&Logic::below(broken, 0.5.into()), Effect::Rejection, || {
                        format!("`{}` must be {rule} its bound", written(name, path, &[]))
                    })?;
                    continue;
                }
                for at in 0..simple.len() {
                    let (x, bound) = (entry(value, at), entry(bound, at));
                    self.require(&holds(x, bound), Effect::Rejection, || {
                        let found = x.as_constant().map_or(String::new(), |x| format!(" is {x}, but"));
                        let bound = bound.as_constant().map_or("its bound".into(), |bound| bound.to_string());
                        format!(
                            "`{}`{found} must be {rule} {bound}",
                            written(name, path, &simple.indexes(at))
                        )
                    })?;
                }
            }
            Ok(Value::Int(0))
        };
        place.blame(sized.build(&mut Vec::new(), &mut check).map(drop))
    }
}
