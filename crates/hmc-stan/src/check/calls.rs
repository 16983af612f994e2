//! Finding the function that a call means.

use super::Checker;
use crate::error::{Outcome, problem};
use crate::library::{self, Builtin};
use crate::syntax::tree::{Call, Callee, Form};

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

/// Names the one of `known` that is spelled most like `name`, if any is close.
pub(super) fn hint(name: &str, known: impl IntoIterator<Item: AsRef<str>>) -> String {
    let likeness =
        |other: &str| strsim::normalized_damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    let scored = known
        .into_iter()
        .filter(|_| name.len() < 100)
        .map(|it| ((1e3 * likeness(it.as_ref())) as u32, it.as_ref().to_owned()));
    scored.filter(|it| it.0 > 700).max().map_or(String::new(), |(_, near)| format!(": is it `{near}`?"))
}

impl Checker {
    fn spelled(&self, name: &str, arity: usize) -> Option<Callee> {
        let own = self.functions.get(name).into_iter().flatten().filter(|it| it.arguments.len() == arity);
        let callee = Callee { own: own.map(|it| it.index).collect(), builtin: library::find(name, arity) };
        (!callee.own.is_empty() || callee.builtin.is_some()).then_some(callee)
    }

    fn any_spelling(&self, name: &str, arity: usize) -> Option<Callee> {
        let mut others = SUFFIXES
            .iter()
            .filter_map(|(written, meant)| Some(format!("{}{meant}", name.strip_suffix(written)?)));
        self.spelled(name, arity).or_else(|| others.find_map(|name| self.spelled(&name, arity)))
    }

    pub(super) fn callee(&self, name: &str, arity: usize) -> Outcome<Callee> {
        self.any_spelling(name, arity).ok_or_else(|| {
            let arities =
                (0..20).filter(|&other| self.any_spelling(name, other).is_some()).map(|it| it.to_string());
            problem(match arities.collect::<Vec<_>>() {
                _ if library::is_missing(name) => format!("`{name}` is not supported yet"),
                none if none.is_empty() => {
                    let known = library::names().into_iter().chain(self.functions.keys().cloned());
                    format!("there is no function `{name}`{}", hint(name, known))
                }
                arities => format!("`{name}` takes {} arguments, but has {arity}", arities.join(" or ")),
            })
        })
    }

    /// Whether its result is sure to be real.
    pub(super) fn call(&self, call: &mut Call, is_statement: bool) -> Outcome<bool> {
        let arity = call.arguments.len();
        if call.is_law {
            let mass = format!("{}_lpmf", call.name);
            let is_mass = self.functions.contains_key(&mass) || library::is_mass(&call.name);
            call.name = if is_mass { mass } else { format!("{}_lpdf", call.name) };
        }
        call.callee = self.callee(&call.name, arity)?;
        let name = &call.name;
        if name.ends_with("_rng") && !self.powers.draws {
            return Err(problem(format!(
                "`{name}` is random: call it in transformed data, generated quantities or an `_rng` function"
            )));
        } else if name.ends_with("_lp") && !self.powers.adds_to_jacobian {
            return Err(problem(format!(
                "`{name}` adds to the target: call it in the model or the transformed parameters"
            )));
        }
        if let (Some(Builtin::Functional(_)), true) = (call.callee.builtin, call.callee.own.is_empty()) {
            let first = &mut call.arguments[0];
            let given = if let Form::Variable(name, _) = &first.form {
                name.replace("_lupdf", "_lpdf").replace("_lupmf", "_lpmf")
            } else {
                String::new()
            };
            let Some(functions) = self.functions.get(&given) else {
                return first
                    .place
                    .refuse(format!("`{name}` first takes the name of one of the program's functions"));
            };
            first.form = Form::Functions(functions.iter().map(|it| it.index).collect());
        }
        let has_real = self.each(&mut call.arguments)?;
        let own = self.functions.values().flatten().filter(|it| call.callee.own.contains(&it.index));
        let results: Vec<_> = own.map(|it| it.result.as_ref()).collect();
        if !is_statement && call.callee.builtin.is_none() && results.iter().all(Option::is_none) {
            return Err(problem(format!("`{name}` is `void`, and has no value")));
        }
        let is_real = |builtin: Builtin| builtin.is_real(name, has_real);
        Ok(results.iter().all(|it| it.is_some_and(|kind| !kind.has_ints()))
            && call.callee.builtin.is_none_or(is_real))
    }
}
