//! The definitions of a program's own functions.

use std::collections::HashMap;

use super::{Checker, Origin, Variable, Within};
use crate::error::Outcome;
use crate::library::{self, Body};
use crate::syntax::tree::{Action, Form, Function, Statement};
use crate::types::{Element, REAL, Type};

/// What the end of a function's name lets it do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Suffix {
    Plain,
    Random,
    Target,
    Jacobian,
    Density,
}

pub(super) struct Prototype {
    /// Each with whether it must be data.
    pub(super) arguments: Vec<(Type, bool)>,
    pub(super) result: Option<Type>,
    pub(super) suffix: Suffix,
    /// Among the program's functions.
    pub(super) index: usize,
}

impl Suffix {
    pub(super) fn of(name: &str) -> Self {
        match name.rsplit_once('_').map_or("", |it| it.1) {
            "rng" => Self::Random,
            "lp" => Self::Target,
            "jacobian" => Self::Jacobian,
            "lpdf" | "lpmf" | "lupdf" | "lupmf" => Self::Density,
            _ => Self::Plain,
        }
    }

    fn of_function(function: &Function) -> Self {
        match Self::of(&function.name) {
            Self::Jacobian if !function.mentions_jacobian => Self::Plain,
            suffix => suffix,
        }
    }
}

fn heading(Function { name, result, arguments, .. }: &Function) -> Result<(), String> {
    match name.rsplit_once('_').map_or("", |it| it.1) {
        "lupdf" | "lupmf" => Err("define it as `_lpdf` or `_lpmf`, and this name comes with it".into()),
        "lpdf" | "lpmf" | "lcdf" | "lccdf" if *result != Some(REAL) => {
            Err("a law's function must return `real`".into())
        }
        "lpdf" if arguments.first().is_none_or(|it| it.kind.element == Element::Int) => {
            Err("the first argument of an `_lpdf` is real: for integers, name it `_lpmf`".into())
        }
        "lpmf" if !arguments.first().is_some_and(|it| it.kind.has_ints()) => {
            Err("the first argument of an `_lpmf` is of integers: for reals, name it `_lpdf`".into())
        }
        _ if library::overloads(name).iter().any(|it| matches!(it.body, Body::Solver(_))) => {
            Err(format!("`{name}` belongs to the language: choose another name"))
        }
        _ => Ok(()),
    }
}

/// The overloads of each name.
pub(super) fn prototypes(functions: &[Function]) -> Outcome<HashMap<String, Vec<Prototype>>> {
    let mut all = HashMap::<String, Vec<Prototype>>::new();
    let (definitions, declarations): (Vec<_>, Vec<_>) =
        functions.iter().enumerate().partition(|it| it.1.body.is_some());
    for (index, function) in definitions.into_iter().chain(declarations) {
        let Function { name, place, result, .. } = function;
        heading(function).or_else(|rule| place.refuse(rule))?;
        let arguments: Vec<_> = function.arguments.iter().map(|it| (it.kind.clone(), it.is_data)).collect();
        let alike = all.entry(name.clone()).or_default();
        let same = alike
            .iter()
            .find(|other| other.arguments.iter().map(|it| &it.0).eq(arguments.iter().map(|it| &it.0)));
        match (same, &function.body) {
            (None, Some(_)) => {
                alike.push(Prototype {
                    arguments,
                    result: result.clone(),
                    suffix: Suffix::of_function(function),
                    index,
                });
            }
            (Some(_), Some(_)) => {
                return place.refuse(format!("`{name}` is defined twice with these arguments: keep one"));
            }
            (None, None) => {
                return place.refuse(format!("`{name}` is declared but never defined: give it a body"));
            }
            (Some(other), None) if (&other.arguments, &other.result) != (&arguments, result) => {
                return place.refuse(format!(
                    "`{name}` is declared otherwise than it is defined: make the two agree"
                ));
            }
            (Some(_), None) => {}
        }
    }
    Ok(all)
}

/// Whether a `break` in it leaves the loop that it is the body of.
fn breaks(statement: &Statement) -> bool {
    match &statement.action {
        Action::Break => true,
        Action::Block(statements) => statements.iter().any(breaks),
        Action::If(branches, otherwise) => {
            branches.iter().map(|it| &it.1).chain(otherwise.as_deref()).any(breaks)
        }
        _ => false,
    }
}

/// Whether no way through it reaches the next statement.
fn never_ends(statement: &Statement) -> bool {
    match &statement.action {
        Action::Return(_) | Action::Reject(_) | Action::Fatal(_) => true,
        Action::Block(statements) => statements.iter().any(never_ends),
        Action::If(branches, Some(otherwise)) => {
            branches.iter().all(|it| never_ends(&it.1)) && never_ends(otherwise)
        }
        Action::While(condition, body) if matches!(condition.form, Form::Int(1..)) => !breaks(body),
        Action::While(_, body) | Action::For { body, .. } => never_ends(body) && !breaks(body),
        _ => false,
    }
}

impl Checker {
    pub(super) fn function(&mut self, function: &mut Function) -> Outcome<()> {
        self.within = Within::Function(Suffix::of_function(function), function.result.clone());
        for it in &function.arguments {
            let (name, kind) = (it.name.clone(), it.kind.clone());
            self.declare(
                Variable { name, kind, is_data: it.is_data, origin: Origin::Argument },
                function.place,
            )?;
        }
        if let Some(body) = &mut function.body {
            self.statement(body)?;
            if function.result.is_some() && !never_ends(body) {
                return function
                    .place
                    .refuse("it can end without a `return`: put one on every way through it");
            }
        }
        self.forget(0);
        Ok(())
    }
}
