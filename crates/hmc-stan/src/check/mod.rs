//! Resolving a tree's names, and holding it to the rules of its blocks. Sizes and most types are checked when
//! it is run on the data, which is before any sampling.

mod calls;

use std::collections::HashMap;

use crate::error::{Outcome, Place};
use crate::library::Operator;
use crate::source::Sources;
use crate::syntax::tree::{Action, Expression, Form, Index, Statement, Tree, Type, Unsized};

#[derive(Debug)]
pub(crate) struct Checked {
    pub(crate) tree: Tree,
    pub(crate) sources: Sources,
}

struct Variable {
    name: String,
    is_real: bool,
    /// Why it may not be assigned, if it may not.
    is_fixed_as: Option<&'static str>,
}

/// What the block or function at hand may do.
#[derive(Clone, Copy, Default)]
struct Powers {
    draws: bool,
    adds_to_target: bool,
    adds_to_jacobian: bool,
    /// In a function, whether that has a result.
    returns: Option<bool>,
    is_in_loop: bool,
}

struct Signature {
    arguments: Vec<Unsized>,
    result: Option<Unsized>,
    index: usize,
}

#[derive(Default)]
struct Checker {
    functions: HashMap<String, Vec<Signature>>,
    /// In the order of their slots.
    variables: Vec<Variable>,
    slots: HashMap<String, usize>,
    powers: Powers,
}

pub(crate) fn check(mut tree: Tree) -> Outcome<Tree> {
    let mut checker = Checker::default();
    for (index, function) in tree.functions.iter().enumerate() {
        let arguments: Vec<Unsized> = function.arguments.iter().map(|it| it.1.clone()).collect();
        let alike = checker.functions.entry(function.name.clone()).or_default();
        if alike.iter().any(|other| other.arguments == arguments) {
            return function
                .place
                .refuse(format!("`{}` is defined twice with these arguments: keep one", function.name));
        }
        alike.push(Signature { arguments, result: function.result.clone(), index });
    }
    for function in &mut tree.functions {
        let (ends, returns) = (|suffix| function.name.ends_with(suffix), Some(function.result.is_some()));
        let adds_to_jacobian = ends("_jacobian") || ends("_lp");
        checker.powers = Powers {
            draws: ends("_rng"),
            adds_to_target: ends("_lp"),
            adds_to_jacobian,
            returns,
            is_in_loop: false,
        };
        for (name, kind) in &function.arguments {
            checker.declare(name, function.place, !kind.has_ints(), Some("an argument"))?;
        }
        checker.statement(&mut function.body)?;
        checker.forget(0);
    }
    let (none, draws) = (Powers::default(), Powers { draws: true, ..Powers::default() });
    for (block, powers, role) in [
        (&mut tree.data, none, "data"),
        (&mut tree.transformed_data, draws, "transformed data"),
        (&mut tree.parameters, none, "a parameter"),
        (
            &mut tree.transformed_parameters,
            Powers { adds_to_jacobian: true, ..none },
            "a transformed parameter",
        ),
        (&mut tree.model, Powers { adds_to_target: true, adds_to_jacobian: true, ..none }, ""),
        (&mut tree.generated_quantities, draws, ""),
    ] {
        let first = checker.variables.len();
        checker.powers = powers;
        for statement in block {
            let declaration = if let Action::Declare(it) = &statement.action { Some(it) } else { None };
            if ["data", "a parameter"].contains(&role) && declaration.is_none_or(|it| it.value.is_some()) {
                return statement
                    .place
                    .refuse("this block has only declarations: compute in the transformed one after it");
            } else if role.ends_with("parameter")
                && declaration.is_some_and(|it| it.kind.without_sizes().has_ints())
            {
                return statement
                    .place
                    .refuse(format!("{role} cannot be an integer: sum it out of the density"));
            }
            checker.statement(statement)?;
        }
        checker.variables[first..].iter_mut().for_each(|variable| variable.is_fixed_as = Some(role));
        checker.forget(if role.is_empty() { first } else { checker.variables.len() });
    }
    Ok(tree)
}

impl Checker {
    fn declare(
        &mut self,
        name: &str,
        place: Place,
        is_real: bool,
        is_fixed_as: Option<&'static str>,
    ) -> Outcome<usize> {
        if name.ends_with("__") {
            return place.refuse("a name may not end in `__`: choose another");
        } else if self.slots.insert(name.to_owned(), self.variables.len()).is_some() {
            return place.refuse(format!("`{name}` is already declared: choose another name"));
        }
        self.variables.push(Variable { name: name.to_owned(), is_real, is_fixed_as });
        Ok(self.variables.len() - 1)
    }

    fn forget(&mut self, first: usize) {
        for variable in self.variables.drain(first..) {
            self.slots.remove(&variable.name);
        }
    }

    fn kind(&mut self, kind: &mut Type) -> Outcome<()> {
        match kind {
            Type::Simple { sizes, limits, .. } => {
                self.each(sizes.iter_mut().chain(limits.iter_mut().flatten())).map(drop)
            }
            Type::Array(size, element) => self.expression(size).and_then(|_| self.kind(element)),
            Type::Tuple(parts) => parts.iter_mut().try_for_each(|part| self.kind(part)),
        }
    }

    fn assignable(&self, left: &Expression) -> Outcome<()> {
        match &left.form {
            Form::Variable(name, slot) => match self.variables[*slot].is_fixed_as {
                Some(role) => {
                    left.place.refuse(format!("`{name}` is {role}, and cannot be assigned here: copy it"))
                }
                None => Ok(()),
            },
            Form::Index(base, _) | Form::Field(base, _) => self.assignable(base),
            Form::Tuple(parts) => parts.iter().try_for_each(|part| self.assignable(part)),
            _ => left.place.refuse("only a variable, or a part of one, can be assigned"),
        }
    }

    fn loop_body(&mut self, body: &mut Statement) -> Outcome<()> {
        let outer = std::mem::replace(&mut self.powers.is_in_loop, true);
        self.statement(body).map(|()| self.powers.is_in_loop = outer)
    }

    fn statement(&mut self, Statement { action, place, .. }: &mut Statement) -> Outcome<()> {
        let first = self.variables.len();
        let require = |holds: bool, rule: &str| if holds { Ok(()) } else { place.refuse(rule) };
        let in_model = "only the model block and a function whose name ends in `_lp` can add to the target";
        // In older programs it is an ordinary name.
        if let (Action::Increment(term, true), true) = (&*action, self.slots.contains_key("jacobian")) {
            let left = Expression { form: Form::Variable("jacobian".into(), 0), place: *place };
            *action = Action::Assign(left, Some(Operator::Add), term.clone());
        }
        match action {
            Action::Declare(it) => {
                self.kind(&mut it.kind)?;
                it.slot = self.declare(&it.name, it.place, !it.kind.without_sizes().has_ints(), None)?;
                return self.each(&mut it.value).map(drop);
            }
            Action::Assign(left, _, right) => {
                self.each([&mut *left, right]).and_then(|_| self.assignable(left))?
            }
            Action::Increment(term, false) => {
                require(self.powers.adds_to_target, in_model).and(self.each([term]).map(drop))?
            }
            Action::Increment(term, true) => {
                let rule =
                    "only transformed parameters and a function whose name ends in `_jacobian` can add to it";
                require(self.powers.adds_to_jacobian, rule).and(self.each([term]).map(drop))?;
            }
            Action::Truncated(law, bounds, tails) => {
                require(self.powers.adds_to_target, in_model)?;
                self.each(bounds.iter_mut().flatten())?;
                let (name, arity) = (law.name.clone(), law.arguments.len());
                place.blame(self.call(law, false))?;
                let needed = [bounds[1].is_some(), bounds[0].is_some() && bounds[1].is_none()];
                for ((tail, suffix), _) in
                    tails.iter_mut().zip(["lcdf", "lccdf"]).zip(needed).filter(|it| it.1)
                {
                    *tail = place.blame(self.callee(&format!("{name}_{suffix}"), arity))?;
                }
            }
            Action::Call(Expression { form: Form::Call(call), place }) => {
                _ = place.blame(self.call(call, true))?
            }
            Action::Call(_) => {}
            Action::Block(statements) => statements.iter_mut().try_for_each(|it| self.statement(it))?,
            Action::If(branches, otherwise) => {
                for (condition, body) in branches {
                    self.expression(condition).and_then(|_| self.statement(body))?;
                }
                otherwise.iter_mut().try_for_each(|body| self.statement(body))?;
            }
            Action::For { name, slot, over, end, body } => {
                let is_real = self.expression(over)? && end.is_none();
                self.each(end)?;
                *slot = self.declare(name, *place, is_real, Some("a loop's variable"))?;
                self.loop_body(body)?;
            }
            Action::While(condition, body) => {
                self.expression(condition).and_then(|_| self.loop_body(body))?
            }
            Action::Break | Action::Continue => {
                require(self.powers.is_in_loop, "this belongs inside a loop")?
            }
            Action::Return(value) => {
                let rule = "a function returns a value unless it is `void`, and nothing else returns";
                require(self.powers.returns == Some(value.is_some()), rule)
                    .and(self.each(value).map(drop))?;
            }
            Action::Print(parts) | Action::Reject(parts) => {
                self.each(parts.iter_mut().filter(|part| !matches!(part.form, Form::Text(_))))?;
            }
        }
        self.forget(first);
        Ok(())
    }

    /// Whether any of them is real.
    fn each<'a>(&self, expressions: impl IntoIterator<Item = &'a mut Expression>) -> Outcome<bool> {
        expressions.into_iter().try_fold(false, |is_real, it| Ok(self.expression(it)? || is_real))
    }

    /// Whether its numbers are sure to be real.
    fn expression(&self, Expression { form, place }: &mut Expression) -> Outcome<bool> {
        Ok(match form {
            Form::Int(_) | Form::Functions(_) => false,
            Form::Real(_) | Form::Target => true,
            Form::Text(_) => return place.refuse("a string belongs in `print`, `reject` or `fatal_error`"),
            Form::Variable(name, slot) => {
                let unknown = || {
                    place.refuse(format!(
                        "`{name}` is not declared here{}",
                        calls::hint(name, self.slots.keys())
                    ))
                };
                *slot = self.slots.get(name).map_or_else(unknown, |slot| Ok(*slot))?;
                self.variables[*slot].is_real
            }
            Form::Chain(first, rest) => {
                let is_real = self.expression(first)? | self.each(rest.iter_mut().map(|it| &mut it.1))?;
                rest[0].0.precedence() >= Operator::Add.precedence()
                    && (is_real || rest[0].0 == Operator::Power)
            }
            Form::Choice(parts, is_real) => {
                *is_real = self.expression(&mut parts[0]).and(self.each(&mut parts[1..]))?;
                *is_real
            }
            Form::Call(call) => place.blame(self.call(call, false))?,
            Form::Index(base, indexes) => {
                for index in indexes {
                    match index {
                        Index::At(at) => self.expression(at),
                        Index::Range(ends) => self.each(ends.iter_mut().flatten()),
                    }?;
                }
                self.expression(base)?
            }
            Form::Field(base, _) => self.expression(base)?,
            Form::Array(parts) => self.each(parts)?,
            Form::Row(parts) => self.each(parts).map(|_| true)?,
            Form::Tuple(parts) => self.each(parts).map(|_| false)?,
        })
    }
}
