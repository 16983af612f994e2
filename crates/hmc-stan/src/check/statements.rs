//! Checking statements and declarations.

use super::expressions::require;
use super::functions::Suffix;
use super::{Block, Checker, Origin, Variable, Within};
use crate::error::{Outcome, Place};
use crate::library::Operator;
use crate::syntax::tree::{Action, Declaration, Declared, Expression, Form, Index, Statement};
use crate::types::{Element, INT, REAL, Type};

/// Where a part of the left side of an assignment is: its variable's slot, and then each field or index that is
/// written as a number. It also lists the slots that its indexes read.
fn destination(left: &Expression, read: &mut Vec<usize>) -> Vec<Option<usize>> {
    fn slots(expression: &Expression, all: &mut Vec<usize>) {
        all.extend(if let Form::Variable(_, slot) = expression.form { Some(slot) } else { None });
        expression.parts().iter().for_each(|part| slots(part, all));
    }
    match &left.form {
        Form::Variable(_, slot) => vec![Some(*slot)],
        Form::Field(base, field) => [destination(base, read), vec![Some(*field)]].concat(),
        Form::Index(base, indexes) => {
            left.parts()[1..].iter().for_each(|part| slots(part, read));
            let number = |index: &Index| match index {
                Index::At(Expression { form: Form::Int(at), .. }) => Some(*at as usize),
                _ => None,
            };
            destination(base, read).into_iter().chain(indexes.iter().map(number)).collect()
        }
        _ => Vec::new(),
    }
}

/// Whether the order in which the parts of a tuple are assigned could matter.
fn depends_on_order(left: &Expression) -> bool {
    let (mut pending, mut places, mut read) = (vec![left], Vec::new(), Vec::new());
    while let Some(part) = pending.pop() {
        match &part.form {
            Form::Tuple(parts) => pending.extend(parts),
            _ => places.push(destination(part, &mut read)),
        }
    }
    let may_meet = |a: &[Option<usize>], b: &[Option<usize>]| {
        a.iter().zip(b).all(|(a, b)| a.zip(*b).is_none_or(|it| it.0 == it.1))
    };
    let clashes = |(at, place): (usize, &Vec<_>)| {
        read.iter().any(|slot| may_meet(place, &[Some(*slot)]))
            || places[..at].iter().any(|other| may_meet(place, other))
    };
    places.len() > 1 && places.iter().enumerate().any(clashes)
}

impl Checker {
    /// `depth` counts the arrays round it.
    fn declared(&mut self, kind: &mut Declared, depth: usize, is_local: bool, place: Place) -> Outcome<()> {
        match kind {
            Declared::Simple { kind, sizes, structure, limits } => {
                if is_local && (structure.is_some() || limits.iter().any(Option::is_some)) {
                    return place.refuse(
                        "a local variable has no constraint: remove it, or declare this at the top of the \
                         transformed parameters",
                    );
                }
                sizes.iter_mut().try_for_each(|size| self.size(size, is_local))?;
                let (whole, number) = (kind.deeper(depth), if *kind == INT { INT } else { REAL });
                for limit in limits.iter_mut().flatten() {
                    self.expression(limit)?;
                    if [&number, &whole].iter().all(|it| limit.kind.promotions(it).is_none()) {
                        let other = if whole == number { String::new() } else { format!(" or {whole}") };
                        return limit
                            .place
                            .refuse(format!("this bound is {}, but must be {number}{other}", limit.kind));
                    }
                }
                Ok(())
            }
            Declared::Array(size, element) => {
                self.size(size, is_local).and_then(|()| self.declared(element, depth + 1, is_local, place))
            }
            Declared::Tuple(parts) => {
                parts.iter_mut().try_for_each(|it| self.declared(it, 0, is_local, place))
            }
        }
    }

    fn size(&mut self, size: &mut Expression, is_local: bool) -> Outcome<()> {
        self.is_in_top_size = !is_local;
        self.expression(size)?;
        self.is_in_top_size = false;
        require(size, &INT, "a size")
    }

    pub(super) fn declaration(&mut self, it: &mut Declaration, origin: Origin) -> Outcome<()> {
        self.declared(&mut it.kind, 0, origin == Origin::Local, it.place)?;
        let (name, kind) = (it.name.clone(), it.kind.without_sizes());
        let is_data = self.within.has_only_data();
        it.slot = self.declare(Variable { name, kind: kind.clone(), is_data, origin }, it.place)?;
        let Some(value) = &mut it.value else { return Ok(()) };
        self.expression(value).and_then(|()| require(value, &kind, &format!("the value of `{}`", it.name)))
    }

    fn assignable(&self, left: &Expression, is_last: bool) -> Outcome<()> {
        match &left.form {
            Form::Variable(name, slot) => {
                let role = match self.variables[*slot].origin {
                    Origin::Block(block) if self.within != Within::Block(block) => block.role(),
                    Origin::Argument => "an argument",
                    Origin::Loop => "a loop's variable",
                    Origin::Block(_) | Origin::Local => return Ok(()),
                };
                left.place.refuse(format!("`{name}` is {role}, and cannot be assigned here: copy it"))
            }
            Form::Index(_, indexes)
                if !is_last && !indexes.iter().all(|it| matches!(it, Index::At(at) if at.kind == INT)) =>
            {
                left.place.refuse(
                    "a part of several items cannot be assigned: put all the indexes in one pair of brackets",
                )
            }
            Form::Index(base, _) | Form::Field(base, _) => self.assignable(base, false),
            Form::Tuple(parts) if is_last => parts.iter().try_for_each(|part| self.assignable(part, true)),
            _ => left.place.refuse("only a variable, or a part of one, can be assigned"),
        }
    }

    fn assignment(
        &mut self,
        left: &mut Expression,
        operator: Option<Operator>,
        right: &mut Expression,
    ) -> Outcome<()> {
        self.expression(left).and_then(|()| self.assignable(left, true))?;
        if depends_on_order(left) {
            return left
                .place
                .refuse("these parts may overlap, or one may index another: assign them one by one");
        }
        self.expression(right)?;
        let Some(operator) = operator else { return require(right, &left.kind, "what is assigned here") };
        match left.place.to(right.place).blame(operator.result(&left.kind, &right.kind))? {
            result if result == left.kind => Ok(()),
            result => {
                right.place.refuse(format!("this gives {result}, which cannot be assigned to {}", left.kind))
            }
        }
    }

    /// Older programs test reals too.
    fn condition(&mut self, condition: &mut Expression) -> Outcome<()> {
        self.expression(condition)?;
        if condition.kind == REAL { Ok(()) } else { require(condition, &INT, "a condition") }
    }

    fn loop_body(&mut self, body: &mut Statement) -> Outcome<()> {
        let outer = std::mem::replace(&mut self.is_in_loop, true);
        self.statement(body).map(|()| self.is_in_loop = outer)
    }

    /// The type of the loop's variable.
    fn range(&mut self, over: &mut Expression, end: Option<&mut Expression>) -> Outcome<Type> {
        self.expression(over)?;
        match (end, &over.kind) {
            (Some(end), _) => {
                require(over, &INT, "the start of a loop")?;
                self.expression(end).and_then(|()| require(end, &INT, "the end of a loop")).map(|()| INT)
            }
            (None, Type { depth: depth @ 1.., .. }) => Ok(over.kind.at_depth(depth - 1)),
            (None, Type { element: Element::Dense(_), .. }) => Ok(REAL),
            (None, other) => {
                over.place.refuse(format!("a loop runs over a range or a container, but this is {other}"))
            }
        }
    }

    fn adds_to_target(&self, place: Place) -> Outcome<()> {
        match self.within.is_any(&[Block::Model], &[Suffix::Target]) {
            true => Ok(()),
            false => place
                .refuse("only the model block and a function whose name ends in `_lp` can add to the target"),
        }
    }

    pub(super) fn statement(&mut self, Statement { action, place, .. }: &mut Statement) -> Outcome<()> {
        let first = self.variables.len();
        // In older programs it is an ordinary name.
        if let (Action::Increment(term, true), true) = (&*action, self.slots.contains_key("jacobian")) {
            let left = Expression::new(Form::Variable("jacobian".into(), 0), *place);
            *action = Action::Assign(left, Some(Operator::Add), term.clone());
        }
        match action {
            Action::Declare(it) => return self.declaration(it, Origin::Local),
            Action::Assign(left, operator, right) => self.assignment(left, *operator, right)?,
            Action::Increment(term, is_jacobian) => {
                if *is_jacobian {
                    place.blame(self.may_call(Suffix::Jacobian, "jacobian +="))
                } else {
                    self.adds_to_target(*place)
                }?;
                self.expression(term)?;
                if let Element::Tuple(_) = term.kind.element {
                    return term.place.refuse("a tuple cannot be added: add its parts");
                }
            }
            Action::Truncated(truncation) => {
                self.adds_to_target(*place).and_then(|()| place.blame(self.truncation(truncation)))?;
            }
            Action::Call(Expression { form: Form::Call(call), place, .. }) => {
                if place.blame(self.call(call))?.is_some() {
                    return place.refuse(format!(
                        "the result of `{}` is not used: assign it, or add it to the target",
                        call.name
                    ));
                }
            }
            Action::Call(_) => {}
            Action::Block(statements) => statements.iter_mut().try_for_each(|it| self.statement(it))?,
            Action::If(branches, otherwise) => {
                for (condition, body) in branches {
                    self.condition(condition).and_then(|()| self.statement(body))?;
                }
                otherwise.iter_mut().try_for_each(|body| self.statement(body))?;
            }
            Action::For { name, slot, over, end, body } => {
                let (name, kind) = (name.clone(), self.range(over, end.as_mut())?);
                *slot = self
                    .declare(Variable { name, kind, is_data: over.is_data, origin: Origin::Loop }, *place)?;
                self.loop_body(body)?;
            }
            Action::While(condition, body) => {
                self.condition(condition).and_then(|()| self.loop_body(body))?
            }
            Action::Break | Action::Continue if self.is_in_loop => {}
            Action::Break | Action::Continue => return place.refuse("this belongs inside a loop"),
            Action::Return(value) => match (self.within.clone(), value) {
                (Within::Function(_, None), None) => {}
                (Within::Function(_, Some(kind)), Some(value)) => {
                    self.expression(value).and_then(|()| require(value, &kind, "this function's result"))?;
                }
                _ => {
                    return place
                        .refuse("a function returns a value unless it is `void`, and nothing else returns");
                }
            },
            Action::Print(parts) | Action::Reject(parts) | Action::Fatal(parts) => {
                let mut values = parts.iter_mut().filter(|part| !matches!(part.form, Form::Text(_)));
                values.try_for_each(|value| self.expression(value))?;
            }
        }
        self.forget(first);
        Ok(())
    }
}
