//! Laws of categories and of vectors of shares or counts, and how vector arguments are checked.

use hmc_autodiff::{Expr, Matrix, Vector, ln_beta, log_softmax, refuse_sizes};

use super::kernels::{LARGE, gamma_peak, is_small, like_gamma, ln_power, ln_rising, unless_negative};
use super::tails::normal_mass;
use crate::ledger::Allowed::{self, Finite, NotNegative, Number, Positive, Probability};
use crate::ledger::{Signature, note};
use crate::parameters::TOLERANCE;
use crate::rules::Rule;

/// What is wrong with the constants among the arguments, and what that makes the log-density.
pub(super) struct Fault {
    complaint: Option<String>,
    log_density: Expr,
}

pub(super) type Checked<V = Expr> = Result<V, Fault>;

/// The walls of one call: where symbols break the rules of its arguments.
#[derive(Default)]
pub(super) struct Walls(Vec<(Expr, &'static str, Rule)>);

impl Walls {
    pub(super) fn hold(&mut self, name: &'static str, x: &Matrix, rules: &[Rule]) -> Checked<()> {
        for &rule in rules {
            match rule.hold(x) {
                Ok(wall) => self.0.extend(wall.as_constant().is_none().then_some((wall, name, rule))),
                Err(_) => return fault(format!("`{name}` must {rule}"), f64::NAN),
            }
        }
        Ok(())
    }
}

/// Notes a call whose `formula` may put up walls.
#[track_caller]
pub(super) fn walled(
    signature: &'static Signature,
    arguments: &[Expr],
    formula: &dyn Fn(&mut Walls) -> Checked,
) -> Expr {
    let mut walls = Walls::default();
    let mut result = formula(&mut walls);
    for (wall, name, rule) in walls.0 {
        let wall = note(signature, arguments, Some(format!("`{name}` must {rule}")), wall);
        result = result.map(|log_density| log_density + wall);
    }
    noted(signature, arguments, result)
}

#[track_caller]
fn noted(signature: &'static Signature, arguments: &[Expr], result: Checked) -> Expr {
    let Fault { complaint, log_density } =
        result.map_or_else(|fault| fault, |log_density| Fault { complaint: None, log_density });
    note(signature, arguments, complaint, log_density)
}

pub(super) fn fault<V>(complaint: String, log_density: f64) -> Checked<V> {
    Err(Fault { complaint: Some(complaint), log_density: log_density.into() })
}

/// A vector argument.
pub(super) struct List {
    name: &'static str,
    pub(super) values: Vector,
    /// The log-density if it is out of range: −∞ for an observation, and NaN for a parameter.
    if_wrong: f64,
}

pub(super) fn observed(name: &'static str, values: &[impl Into<Expr> + Copy]) -> List {
    List { if_wrong: f64::NEG_INFINITY, ..given(name, values) }
}

pub(super) fn given(name: &'static str, values: &[impl Into<Expr> + Copy]) -> List {
    List { name, values: values.iter().map(|&value| value.into()).collect(), if_wrong: f64::NAN }
}

pub(super) fn mismatch<V>(operation: &'static str, left: String, right: String) -> Checked<V> {
    Err(Fault { complaint: None, log_density: refuse_sizes(operation, left, right) })
}

impl List {
    pub(super) fn describe(&self) -> String {
        format!("`{}` of length {}", self.name, self.values.len())
    }

    pub(super) fn as_long_as(&self, other: &Self, operation: &'static str) -> Checked<&Self> {
        let fits = self.values.len() == other.values.len();
        if fits { Ok(self) } else { mismatch(operation, self.describe(), other.describe()) }
    }

    pub(super) fn each(&self, allowed: Allowed) -> Checked<&[Expr]> {
        for (index, value) in self.values.iter().enumerate() {
            let Some(value) = value.as_constant() else { continue };
            if let Some(requirement) = allowed.objection(value) {
                let complaint =
                    format!("`{}[{index}]` is {value:?}, but it must be {requirement}", self.name);
                return fault(complaint, if value.is_nan() { value } else { self.if_wrong });
            }
        }
        Ok(&self.values)
    }

    /// Its symbols are held to `rules` too.
    fn walled(&self, walls: &mut Walls, rules: &[Rule]) -> Checked<&[Expr]> {
        walls.hold(self.name, &Matrix::from_column(&self.values), rules).map(|()| &self.values[..])
    }

    fn cutpoints(&self, walls: &mut Walls) -> Checked<&[Expr]> {
        let cuts = self.each(Finite)?;
        let falls = |&k: &usize| (cuts[k] - cuts[k - 1]).as_constant().is_some_and(|gap| gap < 0.0);
        match (1..cuts.len()).find(falls) {
            Some(k) => {
                fault(format!("`cutpoints[{k}]` is below the one before, but they must increase"), f64::NAN)
            }
            None => self.walled(walls, &[Rule::NotDecreasing]),
        }
    }

    fn simplex(&self, walls: &mut Walls) -> Checked<&[Expr]> {
        let values = self.each(Probability)?;
        match values.iter().map(|value| value.as_constant()).sum::<Option<f64>>() {
            Some(total) if (total - 1.0).abs() > TOLERANCE => {
                fault(format!("`{}` sums to {total:?}, but it must sum to 1", self.name), self.if_wrong)
            }
            // An observation that is negative has no mass, which is no fault.
            _ if self.if_wrong.is_infinite() => self.walled(walls, &[Rule::SumsTo(1.0)]),
            _ => self.walled(walls, &[Rule::NotNegative, Rule::SumsTo(1.0)]),
        }
    }
}

/// `log_chance` of the category `outcome`, which is numbered from 1 and passed on from 0.
fn category(outcome: Expr, count: usize, log_chance: &dyn Fn(usize) -> Expr) -> Checked {
    let Some(outcome) = outcome.as_constant() else {
        let choose = |rest, k: usize| (outcome - (k + 1)).abs().below(0.5).select(log_chance(k), rest);
        return Ok((0..count).fold(f64::NEG_INFINITY.into(), choose));
    };
    if outcome.fract() == 0.0 && (1.0..=count as f64).contains(&outcome) {
        return Ok(log_chance(outcome as usize - 1));
    }
    let complaint = format!("`outcome` is {outcome:?}, but it must be a whole number from 1 to {count}");
    fault(complaint, if outcome.is_nan() { outcome } else { f64::NEG_INFINITY })
}

/// An `outcome` from 1 to K, with these K `probabilities`, which must sum to one.
#[track_caller]
pub fn categorical(outcome: impl Into<Expr>, probabilities: &[impl Into<Expr> + Copy]) -> Expr {
    let (outcome, probabilities) = (outcome.into(), given("probabilities", probabilities));
    walled(signature!(categorical), &[], &|walls| {
        let probabilities = probabilities.simplex(walls)?;
        category(outcome, probabilities.len(), &|k| probabilities[k].ln())
    })
}

/// An `outcome` from 1 to K, whose probabilities are the softmax of these K `logits`.
#[track_caller]
pub fn categorical_logit(outcome: impl Into<Expr>, logits: &[impl Into<Expr> + Copy]) -> Expr {
    fn formula(outcome: Expr, logits: &List) -> Checked {
        let log_chances = log_softmax(logits.each(Number)?);
        category(outcome, log_chances.len(), &|k| log_chances[k])
    }
    noted(signature!(categorical_logit), &[], formula(outcome.into(), &given("logits", logits)))
}

/// An `outcome` from 1 to K, which exceeds k with the log-odds `predictor` − cₖ, for K − 1
/// increasing `cutpoints` c.
#[track_caller]
pub fn ordered_logistic(
    outcome: impl Into<Expr>,
    predictor: impl Into<Expr>,
    cutpoints: &[impl Into<Expr> + Copy],
) -> Expr {
    fn formula(outcome: Expr, predictor: Expr, cuts: &[Expr]) -> Checked {
        // σ(a) − σ(b) = σ(a) σ(−b) (1 − exp(b − a)), in which nothing cancels.
        category(outcome, cuts.len() + 1, &|k| {
            let (below, above) = (k.checked_sub(1).map(|k| cuts[k]), cuts.get(k));
            let sides = [below.map(|cut| cut - predictor), above.map(|cut| predictor - cut)];
            let width = below.zip(above).map(|(below, above)| (below - above).ln_1m_exp());
            sides.into_iter().flatten().map(|side| -side.softplus()).chain(width).sum()
        })
    }
    let (outcome, predictor, cutpoints) = (outcome.into(), predictor.into(), given("cutpoints", cutpoints));
    walled(signature!(ordered_logistic, predictor: Number), &[predictor], &|walls| {
        formula(outcome, predictor, cutpoints.cutpoints(walls)?)
    })
}

/// An `outcome` from 1 to K, which exceeds k with the probability Φ(`predictor` − cₖ), for K − 1 increasing
/// `cutpoints` c.
#[track_caller]
pub fn ordered_probit(
    outcome: impl Into<Expr>,
    predictor: impl Into<Expr>,
    cutpoints: &[impl Into<Expr> + Copy],
) -> Expr {
    fn formula(outcome: Expr, predictor: Expr, cuts: &[Expr]) -> Checked {
        category(outcome, cuts.len() + 1, &|k| match (k.checked_sub(1).map(|k| cuts[k]), cuts.get(k)) {
            (None, None) => 0.0.into(),
            (None, Some(above)) => (above - predictor).ln_normal_cdf(),
            (Some(below), None) => (predictor - below).ln_normal_cdf(),
            (Some(below), Some(above)) => normal_mass([below - predictor, above - predictor], above - below),
        })
    }
    let (outcome, predictor, cutpoints) = (outcome.into(), predictor.into(), given("cutpoints", cutpoints));
    walled(signature!(ordered_probit, predictor: Number), &[predictor], &|walls| {
        formula(outcome, predictor, cutpoints.cutpoints(walls)?)
    })
}

fn with_logarithms(x: &[Expr]) -> Vec<(Expr, Expr)> {
    x.iter().map(|&x| (x, x.ln())).collect()
}

/// Each of `shares` comes with its logarithm.
fn dirichlet_formula(shares: &[(Expr, Expr)], shapes: &[Expr]) -> Expr {
    let (total, pairs) = (shapes.iter().sum::<Expr>(), || shares.iter().copied().zip(shapes.iter().copied()));
    let term = |share, a: Expr| ln_power(share, a - 1.0) - a.ln_gamma();
    let plain = pairs().map(|(share, a)| term(share, a)).sum::<Expr>() + total.ln_gamma();
    if is_small(total) {
        return plain;
    }
    // Independent gamma variables, given their sum.
    let gamma = |((x, ln_x), a): ((Expr, Expr), Expr)| {
        like_gamma(term((x, ln_x), a) + a * total.ln() - total * x, a, total * x, -ln_x)
    };
    total.above(LARGE).select(pairs().map(gamma).sum::<Expr>() - gamma_peak(total), plain)
}

/// Dirichlet, with means in proportion to `concentrations`. `x` must be a simplex.
#[track_caller]
pub fn dirichlet(x: &[impl Into<Expr> + Copy], concentrations: &[impl Into<Expr> + Copy]) -> Expr {
    fn formula(x: &List, concentrations: &List, walls: &mut Walls) -> Checked {
        let x = x.as_long_as(concentrations, "dirichlet")?.simplex(walls)?;
        concentrations.each(Positive)?;
        let inside = dirichlet_formula(&with_logarithms(x), concentrations.walled(walls, &[Rule::Positive])?);
        Ok(x.iter().fold(inside, |inside, &x| unless_negative(x, inside)))
    }
    let (x, concentrations) = (observed("x", x), given("concentrations", concentrations));
    walled(signature!(dirichlet), &[], &|walls| formula(&x, &concentrations, walls))
}

fn multinomial_formula(counts: &List, probabilities: &[(Expr, Expr)]) -> Checked {
    let counts = counts.each(NotNegative)?;
    let (shapes, total): (Vector, Expr) =
        (counts.iter().map(|count| count + 1.0).collect(), counts.iter().sum());
    let inside =
        dirichlet_formula(probabilities, &shapes) - ln_rising(total + 1.0, Expr::from(counts.len()) - 1.0);
    Ok(counts.iter().fold(inside, |inside, &count| unless_negative(count, inside)))
}

/// The `counts` of each category in independent trials, with `probabilities` that must sum to one.
#[track_caller]
pub fn multinomial(counts: &[impl Into<Expr> + Copy], probabilities: &[impl Into<Expr> + Copy]) -> Expr {
    let (counts, probabilities) = (observed("counts", counts), given("probabilities", probabilities));
    walled(signature!(multinomial), &[], &|walls| {
        let counts = counts.as_long_as(&probabilities, "multinomial")?;
        multinomial_formula(counts, &with_logarithms(probabilities.simplex(walls)?))
    })
}

/// [`multinomial`], whose probabilities are the softmax of `logits`.
#[track_caller]
pub fn multinomial_logit(counts: &[impl Into<Expr> + Copy], logits: &[impl Into<Expr> + Copy]) -> Expr {
    fn formula(counts: &List, logits: &List) -> Checked {
        let probabilities: Vec<_> =
            log_softmax(logits.each(Number)?).iter().map(|&ln| (ln.exp(), ln)).collect();
        multinomial_formula(counts.as_long_as(logits, "multinomial_logit")?, &probabilities)
    }
    noted(signature!(multinomial_logit), &[], formula(&observed("counts", counts), &given("logits", logits)))
}

/// Multinomial `counts` whose probabilities are Dirichlet with these `concentrations`.
#[track_caller]
pub fn dirichlet_multinomial(
    counts: &[impl Into<Expr> + Copy],
    concentrations: &[impl Into<Expr> + Copy],
) -> Expr {
    let [counts, shapes] = [Matrix::from_column(counts), Matrix::from_column(concentrations)];
    let ways = |count: Expr, shape: Expr| {
        Positive.require(shape, count.abs().below(0.5).select(0.0, count.ln() + ln_beta(shape, count)))
    };
    let result = ways(counts.sum(), shapes.sum()) - counts.zip_with(&shapes, ways).sum();
    note(signature!(dirichlet_multinomial), &[], None, result)
}
