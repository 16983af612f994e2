//! Finding the one function that a call means: the overload that needs the fewest promotions.

use super::expressions::promote;
use super::functions::{Prototype, Suffix};
use super::{Block, Checker, hint};
use crate::error::{Outcome, problem};
use crate::library::{self, Body, Builtin, Solver};
use crate::syntax::tree::{Call, Callee, Expression, Form, Notation, Truncation};
use crate::types::{Element, INT, REAL, Type, listed};

/// The spellings that a name may stand for, after itself.
const SUFFIXES: [(&str, &str); 10] = [
    ("_lupdf", "_lpdf"),
    ("_lupmf", "_lpmf"),
    ("_ccdf_log", "_lccdf"),
    ("_cdf_log", "_lcdf"),
    ("_log", "_lpdf"),
    ("_log", "_lpmf"),
    ("_lccdf", "_ccdf_log"),
    ("_lcdf", "_cdf_log"),
    ("_lpdf", "_log"),
    ("_lpmf", "_log"),
];
/// The functions that end so have a `|` after their first argument.
const CONDITIONAL: [&str; 6] = ["_lpdf", "_lupdf", "_lpmf", "_lupmf", "_lcdf", "_lccdf"];
/// A message lists no more overloads.
const MOST_LISTED: usize = 6;

/// An overload that takes the arguments.
struct Match {
    callee: Callee,
    /// What each is promoted to, and whether it must be data.
    arguments: Vec<(Type, bool)>,
    result: Option<Type>,
    suffix: Suffix,
    promotions: usize,
}

fn promotions(given: &[Type], wanted: &[(Type, bool)]) -> Option<usize> {
    let pairs = (given.len() == wanted.len()).then(|| given.iter().zip(wanted))?;
    pairs.map(|(given, wanted)| given.promotions(&wanted.0)).sum()
}

fn of_own(own: &Prototype, given: &[Type]) -> Option<Match> {
    let (promotions, arguments) = (promotions(given, &own.arguments)?, own.arguments.clone());
    Some(Match {
        callee: Callee::Own(own.index),
        arguments,
        result: own.result.clone(),
        suffix: own.suffix,
        promotions,
    })
}

fn of_builtin(builtin: &'static Builtin, name: &str, given: &[Type]) -> Option<Match> {
    let (taken, result) = builtin.admit(given)?;
    let arguments: Vec<_> =
        taken.into_iter().zip(builtin.arguments.iter().map(|it| it.must_be_data())).collect();
    let promotions = promotions(given, &arguments)?;
    Some(Match {
        callee: Callee::Builtin(builtin),
        arguments,
        result: Some(result),
        suffix: Suffix::of(name),
        promotions,
    })
}

/// The program's own come first, and win a tie with the library's: it may have gained the function since.
fn best(name: &str, given: &[Type], mut matches: Vec<Match>) -> Outcome<Option<Match>> {
    matches.sort_by_key(|it| it.promotions);
    match &matches[..] {
        [first, second, ..]
            if first.promotions == second.promotions && matches!(second.callee, Callee::Own(_)) =>
        {
            Err(problem(format!(
                "several overloads of `{name}` fit ({}) equally well: write reals where reals are meant",
                listed(given)
            )))
        }
        _ => Ok(matches.into_iter().next()),
    }
}

fn kinds(arguments: &[Expression]) -> Vec<Type> {
    arguments.iter().map(|it| it.kind.clone()).collect()
}

/// Promotes each argument, and holds it to being data if it must be.
fn pass(name: &str, arguments: &mut [Expression], wanted: &[(Type, bool)]) -> Outcome<()> {
    for (argument, (kind, must_be_data)) in arguments.iter_mut().zip(wanted) {
        if *must_be_data && !argument.is_data {
            return argument.place.refuse(format!(
                "`{name}` needs data here, but this may depend on the parameters: make it transformed data, or \
                 mark the argument that it comes from as `data`"
            ));
        }
        promote(argument, kind);
    }
    Ok(())
}

fn spellings(name: &str) -> impl Iterator<Item = String> {
    let others = SUFFIXES
        .iter()
        .filter_map(|(written, meant)| Some(format!("{}{meant}", name.strip_suffix(written)?)));
    [name.to_owned()].into_iter().chain(others)
}

impl Checker {
    fn own(&self, name: &str) -> &[Prototype] {
        self.functions.get(name).map_or(&[], Vec::as_slice)
    }

    /// Whether what has this `suffix` may stand here.
    pub(super) fn may_call(&self, suffix: Suffix, name: &str) -> Outcome<()> {
        let (blocks, remedy): (&[Block], _) = match suffix {
            Suffix::Random if self.is_in_top_size => {
                return Err(problem("this size may not be random: draw it first"));
            }
            Suffix::Random => (
                &[Block::TransformedData, Block::GeneratedQuantities],
                "is random: use it in transformed data, generated quantities or an `_rng` function",
            ),
            Suffix::Target => (
                &[Block::TransformedParameters, Block::Model],
                "needs the target: use it in the model, the transformed parameters or an `_lp` function",
            ),
            Suffix::Jacobian => (
                &[Block::TransformedParameters],
                "adds to the Jacobian: use it in the transformed parameters or a `_jacobian` function",
            ),
            Suffix::Density => (
                &[Block::Model],
                "drops constants: use it in the model or in a density, and `_lpdf` or `_lpmf` here",
            ),
            Suffix::Plain => return Ok(()),
        };
        if self.within.is_any(blocks, &[suffix]) {
            Ok(())
        } else {
            Err(problem(format!("`{name}` {remedy}")))
        }
    }

    /// Among the overloads of the first of `names`, or else of their other spellings, that has one.
    fn find(&self, names: &[String], given: &[Type]) -> Outcome<Option<Match>> {
        let others = names.iter().flat_map(|name| spellings(name).skip(1));
        for (at, name) in names.iter().cloned().chain(others).enumerate() {
            // The library's `multiply_log` is no older spelling of a law.
            let builtins =
                if at >= names.len() && name.ends_with("_log") { &[] } else { library::overloads(&name) };
            let own = self.own(&name).iter().filter_map(|it| of_own(it, given));
            let matches = own.chain(builtins.iter().filter_map(|it| of_builtin(it, &name, given)));
            if let Some(found) = best(&name, given, matches.collect())? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    fn resolve(&self, names: &[String], given: &[Type]) -> Outcome<Match> {
        self.find(names, given)?.ok_or_else(|| {
            let all: Vec<String> = names.iter().flat_map(|name| spellings(name)).collect();
            let own = all.iter().flat_map(|name| self.own(name));
            let own = own.map(|it| format!("({})", listed(it.arguments.iter().map(|it| &it.0))));
            let builtins = all.iter().flat_map(|name| library::overloads(name)).map(|it| it.describe());
            let overloads: Vec<String> = own.chain(builtins).take(MOST_LISTED).collect();
            let is_known =
                |name: &&String| !(self.own(name).is_empty() && library::overloads(name).is_empty());
            let name = names.iter().find(is_known).unwrap_or(&names[names.len() - 1]);
            problem(match () {
                _ if !overloads.is_empty() => {
                    format!(
                        "`{name}` is not defined for ({}). It takes {}",
                        listed(given),
                        overloads.join(", or ")
                    )
                }
                _ if library::is_missing(name) => format!("`{name}` is not supported yet"),
                _ => {
                    let known =
                        library::names().chain(self.functions.keys().map(String::as_str).collect::<Vec<_>>());
                    format!("there is no function `{name}`{}", hint(name, known))
                }
            })
        })
    }

    fn notation(&self, Call { name, notation, arguments, .. }: &Call) -> Outcome<()> {
        let is_conditional = CONDITIONAL.iter().any(|it| name.ends_with(it));
        match notation {
            Notation::Tilde if is_conditional || name.ends_with("_cdf") => Err(problem(format!(
                "a law after `~` has no suffix: remove it, or write `target += {name}(…)`"
            ))),
            Notation::Plain if is_conditional && arguments.len() > 1 => {
                Err(problem(format!("`{name}` needs a `|` after its first argument, in place of the comma")))
            }
            Notation::Conditional if !is_conditional && !name.ends_with("_cdf") => {
                Err(problem(format!("`{name}` is no law's function: write a comma in place of the `|`")))
            }
            _ => Ok(()),
        }
    }

    /// The type of its result, unless it is `void`.
    pub(super) fn call(&self, call: &mut Call) -> Outcome<Option<Type>> {
        self.notation(call)?;
        let overloads = library::overloads(&call.name);
        if matches!(overloads.first().map(|it| it.body), Some(Body::Solver(_))) {
            return self.solver(call, overloads).map(Some);
        } else if overloads.is_empty() && self.own(&call.name).is_empty() && library::is_missing(&call.name) {
            return Err(problem(format!("`{}` is not supported yet", call.name)));
        } else if self.slots.contains_key(&call.name) && !self.own(&call.name).is_empty() {
            return Err(problem(format!(
                "`{}` is a variable here, which hides the function: rename one",
                call.name
            )));
        }
        self.each(&mut call.arguments)?;
        let names = match call.notation {
            Notation::Tilde => vec![format!("{}_lpmf", call.name), format!("{}_lpdf", call.name)],
            _ => vec![call.name.clone()],
        };
        let found = self.resolve(&names, &kinds(&call.arguments))?;
        call.is_unnormalised = call.notation == Notation::Tilde || self.is_unnormalised(&call.name)?;
        if found.suffix != Suffix::Density {
            self.may_call(found.suffix, &call.name)?;
        }
        call.callee = found.callee;
        pass(&call.name, &mut call.arguments, &found.arguments).map(|()| found.result)
    }

    fn is_unnormalised(&self, name: &str) -> Outcome<bool> {
        let is_so = name.ends_with("_lupdf") || name.ends_with("_lupmf");
        if is_so { self.may_call(Suffix::Density, name) } else { Ok(()) }.map(|()| is_so)
    }

    /// A call whose first argument names one of the program's functions.
    fn solver(&self, call: &mut Call, overloads: &[&'static Builtin]) -> Outcome<Type> {
        let (name, first) = (&call.name, (!call.arguments.is_empty()).then(|| call.arguments.remove(0)));
        let (function, place) = match first {
            Some(Expression { form: Form::Variable(function, _), place, .. })
                if spellings(&function).any(|it| !self.own(&it).is_empty()) =>
            {
                (function, place)
            }
            _ => {
                return Err(problem(format!(
                    "`{name}` first takes the name of one of the program's functions"
                )));
            }
        };
        call.is_unnormalised = place.blame(self.is_unnormalised(&function))?;
        self.each(&mut call.arguments)?;
        let given = kinds(&call.arguments);
        let fit = |builtin: &&'static Builtin| {
            let Body::Solver(solver) = builtin.body else { return None };
            let fixed = if solver.is_variadic() { given.get(..builtin.arguments.len())? } else { &given };
            Some((*builtin, solver, of_builtin(builtin, name, fixed)?))
        };
        let Some((builtin, solver, found)) = overloads.iter().find_map(fit) else {
            let all: Vec<String> = overloads.iter().map(|it| it.describe()).collect();
            return Err(problem(format!(
                "`{name}` is not defined for ({}). After the function it takes {}",
                listed(&given),
                all.join(", or ")
            )));
        };
        pass(name, &mut call.arguments, &found.arguments)?;
        let (supplied, result) = solver.callback(&kinds(&call.arguments));
        let forwarded = solver.forwarded(builtin, call.arguments.len());
        let passed = &mut call.arguments[forwarded];
        let callback = place.blame(self.callback((name, solver), &function, (&supplied, &result), passed))?;
        call.callee = Callee::Solver(builtin, callback);
        Ok(found.result.unwrap_or(result))
    }

    /// The overload of `function` that takes what the solver supplies, and then what it passes on.
    fn callback(
        &self,
        (name, solver): (&str, Solver),
        function: &str,
        (supplied, result): (&[(Type, bool)], &Type),
        passed: &mut [Expression],
    ) -> Outcome<usize> {
        let given: Vec<Type> = supplied.iter().map(|it| it.0.clone()).chain(kinds(passed)).collect();
        // Only a variable number of arguments are promoted.
        let exact = if solver.is_variadic() { supplied.len() } else { given.len() };
        let fits = |it: &Match| {
            it.result.as_ref() == Some(result)
                && it.arguments.iter().zip(&given).take(exact).all(|(wanted, given)| wanted.0 == *given)
                && it.arguments.iter().zip(supplied).all(|(wanted, supplied)| supplied.1 || !wanted.1)
                && (it.suffix == Suffix::Plain || (it.suffix == Suffix::Density && solver.takes_densities()))
        };
        let own = spellings(function).flat_map(|it| self.own(&it)).filter_map(|it| of_own(it, &given));
        let Some(Match { callee: Callee::Own(index), arguments, .. }) =
            best(function, &given, own.filter(fits).collect())?
        else {
            return Err(problem(format!(
                "`{name}` needs a plain function from ({}) to {result}, and `{function}` is none",
                listed(&given)
            )));
        };
        pass(function, passed, &arguments[supplied.len()..]).map(|()| index)
    }

    pub(super) fn truncation(
        &self,
        Truncation { law, bounds, tails, is_entrywise }: &mut Truncation,
    ) -> Outcome<()> {
        self.call(law)?;
        let (variate, parameters) = (&law.arguments[0].kind, kinds(&law.arguments[1..]));
        if variate.depth > 1 || (variate.depth == 1 && !variate.at_depth(0).is_scalar()) {
            return Err(problem(format!("only numbers can be truncated, but this is {variate}")));
        }
        let number = if variate.element == Element::Int { INT } else { REAL };
        for bound in bounds.iter_mut().flatten() {
            self.expression(bound)
                .and_then(|()| super::expressions::require(bound, &number, "this bound"))?;
        }
        let tail = |suffix: &str, parameters: &[Type]| {
            let found = self.resolve(
                &[format!("{}_{suffix}", law.name)],
                &[std::slice::from_ref(&number), parameters].concat(),
            );
            found
                .map(|it| it.callee)
                .map_err(|it| problem(format!("a truncation needs the law's tails, but {}", it.message)))
        };
        *tails = match bounds {
            [Some(_), Some(_)] => {
                // The mass between two bounds is not a sum over the entries, as a tail is.
                let entry = |it: &Type| match (&it.element, it.depth) {
                    (Element::Dense(_), 0) => REAL,
                    (_, depth) => it.at_depth(depth.saturating_sub(1)),
                };
                let entries: Vec<Type> = parameters.iter().map(entry).collect();
                *is_entrywise = !variate.is_scalar() || tail("lcdf", &entries).is_ok();
                let parameters = if *is_entrywise { &entries } else { &parameters };
                [Some(tail("lcdf", parameters)?), tail("lccdf", parameters).ok()]
            }
            [Some(_), None] => [None, Some(tail("lccdf", &parameters)?)],
            [None, Some(_)] => [Some(tail("lcdf", &parameters)?), None],
            [None, None] => [None; 2],
        };
        Ok(())
    }
}
