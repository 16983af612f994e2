//! Laws of vectors and matrices, and of categories.

use hmc_autodiff::{Expr, Matrix, Vector, ln_beta, log_softmax, refuse_sizes};

use super::kernels::{LARGE, gamma_peak, is_small, like_gamma, ln_power, ln_rising, unless_negative};
use crate::ledger::Allowed::{self, Finite, NotNegative, Number, Positive, Probability};
use crate::ledger::{Signature, note};
use crate::parameters::TOLERANCE;

/// What is wrong with the constants among the arguments, and what that makes the log-density.
pub(super) struct Fault {
    complaint: Option<String>,
    log_density: Expr,
}

type Checked<V = Expr> = Result<V, Fault>;

#[track_caller]
pub(super) fn noted(signature: &'static Signature, arguments: &[Expr], result: Checked) -> Expr {
    let Fault { complaint, log_density } =
        result.map_or_else(|fault| fault, |log_density| Fault { complaint: None, log_density });
    note(signature, arguments, complaint, log_density)
}

fn fault<V>(complaint: String, log_density: f64) -> Checked<V> {
    Err(Fault { complaint: Some(complaint), log_density: log_density.into() })
}

/// A vector argument.
pub(super) struct List {
    name: &'static str,
    values: Vector,
    /// The log-density if it is out of range: −∞ for an observation, and NaN for a parameter.
    if_wrong: f64,
}

fn observed(name: &'static str, values: &[impl Into<Expr> + Copy]) -> List {
    List { if_wrong: f64::NEG_INFINITY, ..given(name, values) }
}

pub(super) fn given(name: &'static str, values: &[impl Into<Expr> + Copy]) -> List {
    List { name, values: values.iter().map(|&value| value.into()).collect(), if_wrong: f64::NAN }
}

fn mismatch<V>(operation: &'static str, left: String, right: String) -> Checked<V> {
    Err(Fault { complaint: None, log_density: refuse_sizes(operation, left, right) })
}

impl List {
    fn describe(&self) -> String {
        format!("`{}` of length {}", self.name, self.values.len())
    }

    fn as_long_as(&self, other: &Self, operation: &'static str) -> Checked<&Self> {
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

    fn simplex(&self) -> Checked<&[Expr]> {
        let values = self.each(Probability)?;
        match values.iter().map(|value| value.as_constant()).sum::<Option<f64>>() {
            Some(total) if (total - 1.0).abs() > TOLERANCE => {
                fault(format!("`{}` sums to {total:?}, but it must sum to 1", self.name), self.if_wrong)
            }
            _ => Ok(values),
        }
    }
}

/// `log_chance` of the category `outcome`, which is numbered from 1 and passed on from 0.
pub(super) fn category(outcome: Expr, count: usize, log_chance: &dyn Fn(usize) -> Expr) -> Checked {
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
    fn formula(outcome: Expr, probabilities: &List) -> Checked {
        let probabilities = probabilities.simplex()?;
        category(outcome, probabilities.len(), &|k| probabilities[k].ln())
    }
    noted(signature!(categorical), &[], formula(outcome.into(), &given("probabilities", probabilities)))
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
    fn formula(outcome: Expr, predictor: Expr, cutpoints: &List) -> Checked {
        let cuts = cutpoints.each(Finite)?;
        if let Some(k) =
            (1..cuts.len()).find(|&k| (cuts[k] - cuts[k - 1]).as_constant().is_some_and(|gap| gap < 0.0))
        {
            return fault(
                format!("`cutpoints[{k}]` is below the one before, but they must increase"),
                f64::NAN,
            );
        }
        // σ(a) − σ(b) = σ(a) σ(−b) (1 − exp(b − a)), in which nothing cancels.
        category(outcome, cuts.len() + 1, &|k| {
            let (below, above) = (k.checked_sub(1).map(|k| cuts[k]), cuts.get(k));
            let sides = [below.map(|cut| cut - predictor), above.map(|cut| predictor - cut)];
            let width = below.zip(above).map(|(below, above)| (below - above).ln_1m_exp());
            sides.into_iter().flatten().map(|side| -side.softplus()).chain(width).sum()
        })
    }
    let predictor = predictor.into();
    let result = formula(outcome.into(), predictor, &given("cutpoints", cutpoints));
    noted(signature!(ordered_logistic, predictor: Number), &[predictor], result)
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
    fn formula(x: &List, concentrations: &List) -> Checked {
        let x = x.as_long_as(concentrations, "dirichlet")?.simplex()?;
        let inside = dirichlet_formula(&with_logarithms(x), concentrations.each(Positive)?);
        Ok(x.iter().fold(inside, |inside, &x| unless_negative(x, inside)))
    }
    noted(signature!(dirichlet), &[], formula(&observed("x", x), &given("concentrations", concentrations)))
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
    fn formula(counts: &List, probabilities: &List) -> Checked {
        multinomial_formula(
            counts.as_long_as(probabilities, "multinomial")?,
            &with_logarithms(probabilities.simplex()?),
        )
    }
    noted(
        signature!(multinomial),
        &[],
        formula(&observed("counts", counts), &given("probabilities", probabilities)),
    )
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

/// How a symmetric matrix is given: whole, or by its Cholesky factor.
#[derive(Clone, Copy)]
enum Square<'a> {
    Whole(&'static str, &'a Matrix),
    Factor(&'a Matrix),
}

impl<'a> Square<'a> {
    /// The matrix, whose side must be the length of `partner` if there is one.
    fn checked(self, operation: &'static str, partner: Option<&List>) -> Checked<(&'static str, &'a Matrix)> {
        let (name, matrix) = match self {
            Self::Whole(name, matrix) => (name, matrix),
            Self::Factor(matrix) => ("factor", matrix),
        };
        let side = partner.map_or(matrix.rows(), |partner| partner.values.len());
        if (matrix.rows(), matrix.columns()) != (side, side) {
            let (rows, columns) = (matrix.rows(), matrix.columns());
            return match partner {
                Some(partner) => {
                    mismatch(operation, partner.describe(), format!("a {rows} × {columns} `{name}`"))
                }
                None => mismatch(operation, format!("{rows} rows"), format!("{columns} columns")),
            };
        }
        for (i, j) in (0..side).flat_map(|i| (0..side).map(move |j| (i, j))) {
            let Some(value) = matrix.known(i, j) else { continue };
            let is_above = matches!(self, Self::Factor(_)) && i < j && value != 0.0;
            let objection = if i == j { Positive } else { Finite }.objection(value);
            if let Some(requirement) = objection.or(is_above.then_some("0, above the diagonal")) {
                return fault(
                    format!("`{name}[({i}, {j})]` is {value:?}, but it must be {requirement}"),
                    f64::NAN,
                );
            }
        }
        Ok((name, matrix))
    }

    /// Its Cholesky factor.
    fn factor(self, operation: &'static str, partner: Option<&List>) -> Checked<Matrix> {
        let (name, matrix) = self.checked(operation, partner)?;
        let factor = if let Self::Whole(..) = self { matrix.cholesky() } else { matrix.clone() };
        if (0..factor.rows())
            .any(|i| factor.known(i, i).is_some_and(|root| Positive.objection(root).is_some()))
        {
            return fault(format!("`{name}` is not positive definite"), f64::NAN);
        }
        Ok(factor)
    }

    /// Of each column of `offsets` from the `mean`.
    fn normal_at(self, operation: &'static str, offsets: &Matrix, mean: &List) -> Checked {
        let matrix = self.checked(operation, Some(mean))?.1;
        if matches!(self, Self::Whole(..)) && (0..matrix.rows()).any(|i| matrix.known(i, i).is_none()) {
            return Ok(matrix.normal_log_density(offsets));
        }
        Ok(self.factor(operation, None)?.normal_log_density_of_factor(offsets))
    }

    fn normal(self, operation: &'static str, x: &List, mean: &List) -> Checked {
        self.checked(operation, Some(x.as_long_as(mean, operation)?))?;
        let offsets: Vector =
            x.each(Finite)?.iter().zip(mean.each(Finite)?).map(|(x, mean)| x - mean).collect();
        self.normal_at(operation, &Matrix::from_column(&offsets), mean)
    }

    fn lkj(self, operation: &'static str, shape: Expr) -> Checked {
        let factor = self.factor(operation, None)?;
        let row = |i: usize| {
            let jacobian = if let Self::Factor(_) = self { factor.rows() - 1 - i } else { 0 };
            (2.0 * (shape - 1.0) + jacobian) * factor[(i, i)].ln()
                - i as f64 * ln_beta(shape + 0.5 * (i - 1) as f64, 0.5)
        };
        Ok((1..factor.rows()).map(row).sum())
    }
}

/// The multivariate normal with this `mean` and `covariance`.
#[track_caller]
pub fn multi_normal(
    x: &[impl Into<Expr> + Copy],
    mean: &[impl Into<Expr> + Copy],
    covariance: &Matrix,
) -> Expr {
    let result = Square::Whole("covariance", covariance).normal(
        "multi_normal",
        &observed("x", x),
        &given("mean", mean),
    );
    noted(signature!(multi_normal), &[], result)
}

/// The total of [`multi_normal`] over the `rows` of a matrix, each of which is one observation.
#[track_caller]
pub fn multi_normal_rows(rows: &Matrix, mean: &[impl Into<Expr> + Copy], covariance: &Matrix) -> Expr {
    fn formula(rows: &Matrix, mean: &List, covariance: &Matrix) -> Checked {
        let opposite: Vector = mean.each(Finite)?.iter().map(|mean| -mean).collect();
        if rows.columns() != opposite.len() {
            return mismatch(
                "multi_normal_rows",
                format!("rows of length {}", rows.columns()),
                mean.describe(),
            );
        }
        let shifts = Matrix::from_column(&opposite).gather(rows.columns(), rows.rows(), |i, _| i);
        Square::Whole("covariance", covariance).normal_at(
            "multi_normal_rows",
            &(rows.transpose() + shifts),
            mean,
        )
    }
    noted(signature!(multi_normal_rows), &[], formula(rows, &given("mean", mean), covariance))
}

/// The multivariate normal with this `mean` and the covariance LLᵀ, for the lower triangular `factor` L.
#[track_caller]
pub fn multi_normal_cholesky(
    x: &[impl Into<Expr> + Copy],
    mean: &[impl Into<Expr> + Copy],
    factor: &Matrix,
) -> Expr {
    let result =
        Square::Factor(factor).normal("multi_normal_cholesky", &observed("x", x), &given("mean", mean));
    noted(signature!(multi_normal_cholesky), &[], result)
}

/// LKJ: (det R)^(`shape` − 1), normalised over the entries below the diagonal of a `correlation`
/// matrix R. For a parameter from `cholesky_correlation`, use [`lkj_corr_cholesky`].
#[track_caller]
pub fn lkj_corr(correlation: &Matrix, shape: impl Into<Expr>) -> Expr {
    let shape = shape.into();
    noted(
        signature!(lkj_corr, shape: Positive),
        &[shape],
        Square::Whole("correlation", correlation).lkj("lkj_corr", shape),
    )
}

/// The law of the Cholesky `factor` of a correlation matrix that is LKJ(`shape`). A shape of 1 makes
/// all correlation matrices equally likely, and a larger one favours the identity.
#[track_caller]
pub fn lkj_corr_cholesky(factor: &Matrix, shape: impl Into<Expr>) -> Expr {
    let shape = shape.into();
    noted(
        signature!(lkj_corr_cholesky, shape: Positive),
        &[shape],
        Square::Factor(factor).lkj("lkj_corr_cholesky", shape),
    )
}
