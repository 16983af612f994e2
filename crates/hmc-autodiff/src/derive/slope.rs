//! The derivative of each function, in terms of the functions.

use std::f64::consts::FRAC_2_SQRT_PI;

use crate::graph::tape::{Tape, Term};
use crate::numbers::function::Function;

impl Tape {
    /// The derivative of a node `function(argument)` in the node of its argument.
    pub(crate) fn slope(&mut self, function: Function, node: usize) -> Term {
        let (x, value) = (self.operands(node)[0], Term::of(node));
        let slope = match function {
            Function::Recip => self.square(value).negated(),
            Function::Sqrt => self.apply(Function::Recip, Term { scale: 2.0, node }),
            Function::Exp => value,
            Function::ExpM1 => self.apply(Function::Exp, x),
            Function::Ln | Function::LnAbs => self.apply(Function::Recip, x),
            Function::Ln1p => {
                let shifted = self.add(Term::ONE, x);
                self.apply(Function::Recip, shifted)
            }
            Function::Sin => self.apply(Function::Cos, x),
            Function::Cos => self.apply(Function::Sin, x).negated(),
            Function::Tan => self.quadratic_power(1.0, 1.0, value, 1.0),
            Function::Asin => self.quadratic_power(1.0, -1.0, x, -0.5),
            Function::Acos => self.quadratic_power(1.0, -1.0, x, -0.5).negated(),
            Function::Atan => self.quadratic_power(1.0, 1.0, x, -1.0),
            Function::Sinh => self.apply(Function::Cosh, x),
            Function::Cosh => self.apply(Function::Sinh, x),
            Function::Tanh => self.quadratic_power(1.0, -1.0, value, 1.0),
            Function::Asinh => self.quadratic_power(1.0, 1.0, x, -0.5),
            Function::Acosh => self.quadratic_power(-1.0, 1.0, x, -0.5),
            Function::Atanh => self.quadratic_power(1.0, -1.0, x, -1.0),
            Function::Softplus => self.apply(Function::Logistic, x),
            Function::Logistic => {
                // 1 − σ(x) would cancel in the right tail.
                let complement = self.apply(Function::Logistic, x.negated());
                self.multiply(value, complement)
            }
            Function::LnGamma | Function::LnAbsGamma => self.apply(Function::Polygamma(0), x),
            Function::Polygamma(order) => self.apply(Function::Polygamma(order + 1), x),
            Function::Power(bits) => {
                let lower = self.power(x, f64::from_bits(bits) - 1.0);
                self.scale(lower, f64::from_bits(bits))
            }
            Function::Erf | Function::Erfc => {
                let exponent = self.square(x).negated();
                let bell = self.apply(Function::Exp, exponent);
                self.scale(bell, if function == Function::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI })
            }
            Function::LnNormalCdf => self.apply(Function::HazardTail(0), x),
            Function::HazardTail(order) => {
                let next = self.apply(Function::HazardTail(order + 1), x).negated();
                let factor = if order == 0 { next } else { self.add(value, next).negated() };
                self.multiply(value, factor)
            }
            Function::Ln1pSquare => {
                let half = self.apply(Function::Over1pSquare, x);
                self.scale(half, 2.0)
            }
            Function::Over1pSquare => {
                let (first, square) = (self.quadratic_power(1.0, 1.0, x, -1.0), self.square(value));
                let second = self.scale(square, -2.0);
                self.add(first, second)
            }
            Function::Ln1mExp => self.apply(Function::RecipExpM1, x.negated()).negated(),
            Function::RecipExpM1 => {
                let shifted = self.add(Term::ONE, value);
                self.multiply(value, shifted).negated()
            }
            // Each is exp(ln f′ − ln f), since f′ and f underflow together.
            Function::LnSoftplus => {
                let fall = self.apply(Function::Softplus, x.negated());
                let exponent = self.add(fall, value).negated();
                self.apply(Function::Exp, exponent)
            }
            Function::LnExponentialCdf => {
                // Past the cap the slope is zero anyway, and the next one would be 0 × ∞.
                let cap = Term::constant(10.0);
                let capped = self.select([cap, x, cap, x]);
                let hazard = self.apply(Function::Exp, capped);
                let exponent = self.sum(&mut vec![capped, hazard.negated(), value.negated()]);
                self.apply(Function::Exp, exponent)
            }
            Function::Ln1pGap => {
                let shifted = self.add(Term::ONE, x);
                let reciprocal = self.apply(Function::Recip, shifted);
                self.multiply(x, reciprocal)
            }
            Function::Stirling(order) => self.apply(Function::Stirling(order + 1), x),
            Function::LnScaledBessel(order) => self.apply(Function::LnScaledBessel(order + 1), x),
            Function::BesselJ(order) | Function::BesselY(order) => {
                let kind =
                    if function == Function::BesselJ(order) { Function::BesselJ } else { Function::BesselY };
                let [below, above] = [order - 1, order + 1].map(|order| self.apply(kind(order), x));
                let difference = self.add(below, above.negated());
                self.scale(difference, 0.5)
            }
            // ν/x ± the ratio of the next order's to this one's.
            Function::LnBesselI(bits) | Function::LnBesselK(bits) => {
                let (order, is_first) = (f64::from_bits(bits), function == Function::LnBesselI(bits));
                let kind = if is_first { Function::LnBesselI } else { Function::LnBesselK };
                let (next, inverse) =
                    (self.apply(kind((order + 1.0).to_bits()), x), self.apply(Function::Recip, x));
                let (exponent, pole) = (self.add(next, value.negated()), self.scale(inverse, order));
                let ratio = self.apply(Function::Exp, exponent);
                self.add(pole, if is_first { ratio } else { ratio.negated() })
            }
            Function::Detach | Function::Guard | Function::Floor => Term::ZERO,
        };
        self.scale(slope, x.scale)
    }

    /// (`constant` + `sign` x²) to the power 1, −1 or −½.
    fn quadratic_power(&mut self, constant: f64, sign: f64, x: Term, exponent: f64) -> Term {
        let square = self.square(x);
        let signed = self.scale(square, sign);
        let base = self.add(Term::constant(constant), signed);
        let base = if exponent == -0.5 { self.apply(Function::Sqrt, base) } else { base };
        self.power(base, exponent.signum())
    }
}
