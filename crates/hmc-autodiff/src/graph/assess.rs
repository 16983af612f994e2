//! Finding a node's hazards from those of its operands.

use crate::graph::call::Input;
use crate::graph::hazards::Hazards;
use crate::graph::tape::{Array, Kind, Tape, Term, UNIT};
use crate::numbers::function::Function;

impl Function {
    /// The closed interval in which it is a number, and the intervals in which it has poles.
    fn domain(self) -> ((f64, f64), &'static [(f64, f64)]) {
        const INFINITY: f64 = f64::INFINITY;
        const AT_ZERO: &[(f64, f64)] = &[(0.0, 0.0)];
        let (all, positive) = ((-INFINITY, INFINITY), (0.0, INFINITY));
        match self {
            Self::Recip | Self::LnAbs | Self::RecipExpM1 => (all, AT_ZERO),
            Self::Sqrt | Self::LnScaledBessel(_) => (positive, &[]),
            Self::Ln | Self::LnGamma | Self::BesselY(_) | Self::LnBesselI(_) | Self::LnBesselK(_) => {
                (positive, AT_ZERO)
            }
            Self::Ln1p | Self::Ln1pGap => ((-1.0, INFINITY), &[(-1.0, -1.0)]),
            Self::Asin | Self::Acos => ((-1.0, 1.0), &[]),
            Self::Atanh => ((-1.0, 1.0), &[(-1.0, -1.0), (1.0, 1.0)]),
            Self::Acosh => ((1.0, INFINITY), &[]),
            Self::Ln1mExp => ((-INFINITY, 0.0), AT_ZERO),
            Self::LnAbsGamma | Self::Polygamma(_) => (all, &[(-INFINITY, 0.0)]),
            Self::Stirling(_) => (positive, AT_ZERO),
            Self::Power(bits) => {
                let exponent = f64::from_bits(bits);
                (
                    if exponent.fract() == 0.0 { all } else { positive },
                    if exponent < 0.0 { AT_ZERO } else { &[] },
                )
            }
            _ => (all, &[]),
        }
    }

    /// Whether it is finite wherever its argument is, but for overflow.
    pub(crate) fn is_entire(self) -> bool {
        let (interval, poles) = self.domain();
        interval == (f64::NEG_INFINITY, f64::INFINITY) && poles.is_empty()
    }
}

impl Tape {
    pub(crate) fn may_be(&self, term: Term, hazards: Hazards) -> bool {
        self.hazards_of(term).has(hazards)
    }

    pub(crate) fn may_be_infinite(&self, node: usize) -> bool {
        self.hazards[node].has(Hazards::INFINITE)
    }

    /// Whether a node is zero wherever it is not NaN.
    pub(crate) fn is_guard(&self, node: usize) -> bool {
        !self.hazards[node].has(Hazards::NON_ZERO)
    }

    /// Whether a term may be exactly zero over a region.
    pub(crate) fn may_vanish(&self, term: Term) -> bool {
        self.may_be(term, Hazards::FLAT) && {
            let (lower, upper) = self.range(term);
            !(lower > 0.0 || upper < 0.0)
        }
    }

    pub(crate) fn hazards_of(&self, Term { scale, node }: Term) -> Hazards {
        let hazards = self.hazards[node];
        match scale {
            0.0 => Hazards::FLAT,
            _ if scale.is_finite() => hazards,
            _ if node == UNIT && !scale.is_nan() => hazards | Hazards::INFINITE,
            _ => hazards | Hazards::NOT_FINITE | Hazards::OF_UNIT,
        }
    }

    /// Those of a node that is about to be made.
    pub(crate) fn assess(&self, kind: Kind, operands: &[Term]) -> Hazards {
        let union = |terms: &[Term]| terms.iter().fold(Hazards::NONE, |all, &it| all | self.hazards_of(it));
        match kind {
            Kind::Leaf => Hazards::NON_ZERO,
            Kind::Sum | Kind::Residue => {
                let all = union(operands);
                let is_flat =
                    all.has(Hazards::PIECEWISE) || operands.iter().all(|&it| self.may_be(it, Hazards::FLAT));
                all.without(Hazards::FLAT)
                    | Hazards::FLAT.when(is_flat)
                    | Hazards::NAN.when(all.has(Hazards::INFINITE))
            }
            Kind::Product | Kind::Total { .. } => {
                let all = union(operands);
                all | Hazards::NAN.when(all.has(Hazards::INFINITE))
            }
            Kind::Select if self.takes_finite(operands) => {
                union(&operands[2..3]).without(Hazards::NOT_FINITE)
                    | union(&operands[3..])
                    | Hazards::PIECEWISE
            }
            Kind::Select => union(&operands[2..]) | Hazards::PIECEWISE,
            Kind::Pick(_) => union(operands),
            Kind::Column { table, column } => {
                let summary = self.data.table(table).summaries[column as usize];
                let is_infinite = summary.range.0 == f64::NEG_INFINITY || summary.range.1 == f64::INFINITY;
                Hazards::OF_UNIT | Hazards::INFINITE.when(is_infinite) | Hazards::NAN.when(summary.has_nan)
            }
            Kind::Apply(function) => self.assess_function(function, operands[0]),
            Kind::Array(Array::Call(call)) => {
                let call = self.calls.get(call);
                let is_doubtful = |input: &Input| matches!(input, Input::Data(table) if !table.is_finite());
                let given = union(operands) | Hazards::NOT_FINITE.when(call.inputs.iter().any(is_doubtful));
                let may_fail = !call.operation.never_fails() || given.has(Hazards::INFINITE);
                let is_wild = call.operation.may_be_infinite();
                given | Hazards::OF_UNIT | Hazards::NAN.when(may_fail) | Hazards::ALL.when(is_wild)
            }
            Kind::Array(Array::Pack | Array::Collect(_) | Array::Entry(_) | Array::Element { .. }) => {
                union(operands) | Hazards::NON_ZERO
            }
        }
    }

    /// Whether a select takes x where |x| < ∞.
    fn takes_finite(&self, operands: &[Term]) -> bool {
        let (size, x) = (operands[0], operands[2]);
        let is_size = || size.scale == 1.0 && self.operands(size.node) == [x, Term::ZERO, x.negated(), x];
        operands[1] == Term::constant(f64::INFINITY) && self.kind(size.node) == Kind::Select && is_size()
    }

    fn assess_function(&self, function: Function, argument: Term) -> Hazards {
        let given = self.hazards_of(argument);
        let at_infinity = match function {
            Function::Guard => return Hazards::NAN | Hazards::FLAT,
            Function::Logistic | Function::Tanh | Function::Atan | Function::Erf | Function::Erfc => {
                Hazards::FLAT
            }
            _ => Hazards::NOT_FINITE | Hazards::FLAT,
        };
        let mut hazards = given.only(Hazards::NAN | Hazards::FLAT | Hazards::PIECEWISE)
            | Hazards::NON_ZERO
            | at_infinity.when(given.has(Hazards::INFINITE))
            | (Hazards::FLAT | Hazards::PIECEWISE).when(function == Function::Floor);
        if matches!(function, Function::Power(bits) if !f64::from_bits(bits).is_finite()) {
            return hazards | Hazards::NOT_FINITE | Hazards::FLAT;
        }
        if !function.is_entire() {
            let ((least, most), poles) = function.domain();
            let (lower, upper) = self.range(argument);
            let has_pole = poles.iter().any(|&(from, to)| !(lower > to || upper < from));
            hazards = hazards
                | Hazards::NAN.when(!(lower >= least && upper <= most))
                | Hazards::NOT_FINITE.when(has_pole && given.has(Hazards::FLAT));
        }
        hazards
    }
}
