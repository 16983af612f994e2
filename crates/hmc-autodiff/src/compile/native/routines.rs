//! The exponential and the logarithm, as subroutines.
//!
//! They take half the time of a call into the system's library, to which they leave extreme
//! arguments, and are right to two ulps. Each takes and returns its number in the first vector
//! register, and may overwrite whatever a function may.

use std::f64::consts::{LN_2, LOG2_E};
use std::sync::LazyLock;

use Place::Vector;
use Simple::{Add, Divide, Max, Multiply, Subtract};

use super::assembler::{Assembler, Place, RAX, RCX, RDX, Simple};
use super::calls;

/// Each table cuts a factor of two into so many steps, so that an index is a byte.
const STEPS: usize = 256;
/// What one step adds to the bits of a number.
const STEP_BITS: u8 = 44;
/// Adding this rounds to a whole number, and leaves that in the last bits.
const ROUNDER: f64 = (3u64 << 51) as f64;
/// ln 2 in two parts. The first has 32 bits, so its multiples by a number of steps are exact.
const LN_2_HEAD: f64 = f64::from_bits(LN_2.to_bits() >> 21 << 21);
const LN_2_TAIL: f64 = (LN_2 - LN_2_HEAD) + 2.319_046_813_846_3e-17;
/// The bits at which the logarithm's first step starts, so that 1 is the centre of another.
const FIRST_STEP: u64 = 0.6875f64.to_bits() - (1 << (STEP_BITS - 1));

/// The bits of 2^(j/256), less those that j steps add.
static POWERS: LazyLock<[u64; STEPS]> = LazyLock::new(|| {
    std::array::from_fn(|j| (j as f64 / STEPS as f64).exp2().to_bits() - ((j as u64) << STEP_BITS))
});

/// The reciprocal of each step's centre, and then the logarithm of the reciprocal of each of those.
static CENTRES: LazyLock<[[f64; STEPS]; 2]> = LazyLock::new(|| {
    let centre = |j: usize| f64::from_bits(FIRST_STEP + ((2 * j as u64 + 1) << (STEP_BITS - 1)));
    let reciprocals = std::array::from_fn(|j| centre(j).recip());
    [reciprocals, reciprocals.map(|reciprocal| -reciprocal.ln())]
});

/// Where the subroutines start.
#[derive(Clone, Copy)]
pub(super) struct Routines {
    pub(super) exp: usize,
    pub(super) ln_abs: usize,
    pub(super) ln: usize,
    /// The softplus, with the logistic function in the second register.
    pub(super) twins: usize,
}

impl Assembler {
    pub(super) fn routines(&mut self) -> Routines {
        let [slow_exp, slow_ln, slow_twins] =
            [calls::exp as _, calls::ln as _, calls::twins as _].map(|it| self.jump(it));
        let exp = self.len();
        self.unless_moderate(slow_exp);
        self.exp();
        self.ret();

        // It runs on into the logarithm.
        let ln_abs = self.len();
        self.absolute(0, 0);
        let ln = self.len();
        self.fill(1, f64::MAX);
        let least = self.constant(&[f64::MIN_POSITIVE]);
        self.branch_unless_at_least(0, least, slow_ln);
        self.branch_unless_at_least(1, Vector(0), slow_ln);
        self.ln();
        self.ret();

        let twins = self.len();
        self.unless_moderate(slow_twins);
        self.twins();
        self.ret();
        Routines { exp, ln_abs, ln, twins }
    }

    fn with(&mut self, operation: Simple, out: u8, left: u8, right: f64) {
        let right = self.constant(&[right]);
        self.simple(operation, 1, out, left, right);
    }

    fn fill(&mut self, out: u8, value: f64) {
        let value = self.constant(&[value]);
        self.load(1, out, value);
    }

    fn add_multiple(&mut self, sum: u8, factor: f64, x: u8) {
        let factor = self.constant(&[factor]);
        self.fused(false, 1, sum, x, factor);
    }

    /// Branches unless the exponential of either sign is a normal number. It leaves |x| in register 1.
    fn unless_moderate(&mut self, target: usize) {
        self.absolute(1, 0);
        self.fill(2, 700.0);
        self.branch_unless_at_least(2, Vector(1), target);
    }

    /// 2^(k/256) exp r, with k whole and r small. It keeps the registers from 4 on.
    fn exp(&mut self) {
        self.fill(1, ROUNDER);
        self.add_multiple(1, LOG2_E * STEPS as f64, 0);
        self.bits_of(RAX, 1);
        self.with(Subtract, 1, 1, ROUNDER);
        self.add_multiple(0, -LN_2_HEAD / STEPS as f64, 1);
        self.add_multiple(0, -LN_2_TAIL / STEPS as f64, 1);
        self.entry_address(POWERS.as_ptr().expose_provenance());
        self.shift_left(RAX, STEP_BITS);
        self.add_from_memory(RAX, RDX);
        self.number_of(1, RAX);
        self.simple(Multiply, 1, 2, 0, Vector(0));
        self.fill(3, 0.5);
        self.add_multiple(3, 1.0 / 6.0, 0);
        self.add_multiple(3, 1.0 / 24.0, 2);
        self.fused(false, 1, 0, 2, Vector(3));
        self.horner(0, 1, Vector(1));
    }

    /// k ln 2 + ln c + ln(1 + r), for x = 2ᵏ c (1 + r) with c a centre. It keeps the registers from 5 on.
    fn ln(&mut self) {
        self.bits_of(RDX, 0);
        self.set(RAX, FIRST_STEP.wrapping_neg() as usize);
        self.add_whole(false, RAX, RDX);
        self.copy_whole(RCX, RAX);
        self.shift_right(RCX, 52);
        self.convert(1, RCX);
        self.shift_left(RCX, 52);
        self.add_whole(true, RDX, RCX);
        self.number_of(2, RDX);
        self.shift_right(RAX, STEP_BITS);
        self.entry_address(CENTRES.as_ptr().expose_provenance());
        self.fill(0, -1.0);
        self.fused(false, 1, 0, 2, Place::Memory(RDX, 0));
        self.load(1, 4, Place::Memory(RDX, STEPS));
        self.add_multiple(4, LN_2, 1);
        self.simple(Multiply, 1, 1, 0, Vector(0));
        self.fill(2, -0.5);
        self.add_multiple(2, 1.0 / 3.0, 0);
        self.fill(3, -0.25);
        self.add_multiple(3, 0.2, 0);
        self.add_multiple(3, -1.0 / 6.0, 1);
        self.fused(false, 1, 2, 3, Vector(1));
        self.fused(false, 1, 0, 2, Vector(1));
        self.simple(Add, 1, 0, 0, Vector(4));
    }

    /// By the interpreter's formulas, with |x| in register 1.
    fn twins(&mut self) {
        self.load(1, 5, Vector(0));
        self.with(Multiply, 0, 1, -1.0);
        self.exp();
        self.fill(1, 1.0);
        // The sign of x serves as a mask.
        self.blend(1, 6, [5, 0, 1]);
        self.load(1, 7, Vector(0));
        self.simple(Add, 1, 0, 0, Vector(1));
        self.simple(Divide, 1, 6, 6, Vector(0));
        self.simple(Subtract, 1, 1, 0, Vector(1));
        self.simple(Subtract, 1, 7, 7, Vector(1));
        self.with(Max, 5, 5, 0.0);
        self.ln();
        self.simple(Add, 1, 0, 0, Vector(7));
        self.simple(Add, 1, 0, 0, Vector(5));
        self.load(1, 1, Vector(6));
    }
}
