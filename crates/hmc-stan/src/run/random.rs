//! Calls of `_rng` functions.
//!
//! Each call has a generator of its own, seeded by the draw and by the number of calls before it. So it is a pure
//! function, which can stand in a graph, and draws the same there as in a walk.

use hmc_autodiff::{Expr, Failure, Matrix, Operation};
use rand_pcg::Pcg64;

use super::Machine;
use crate::error::{Outcome, problem};
use crate::library::Builtin;
use crate::value::Value;

fn mix(x: u64) -> u64 {
    (0..3).fold(x ^ 0x5851_f42d_4c95_7f2d, |x, _| (x ^ x >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9))
}

/// What stands for a seed, a chain and an iteration, as numbers that are whole.
pub(super) fn key([seed, chain, iteration]: [u64; 3]) -> [f64; 2] {
    let first = mix(mix(mix(seed) ^ chain) ^ iteration);
    [first, mix(mix(mix(iteration) ^ chain) ^ seed)].map(|bits| (bits >> 11) as f64)
}

fn generator(key: [f64; 2], call: usize) -> Pcg64 {
    let [high, low] = key.map(|half| u128::from(mix(half as u64 ^ mix(call as u64))));
    Pcg64::new(high << 64 | low, low << 64 | high)
}

pub(super) struct Dice {
    pub(super) key: [Expr; 2],
    calls: usize,
    /// The result of each call in a trial, whose shape a traced call then has. Present if it is wanted.
    pub(super) results: Option<Vec<Value>>,
}

impl Dice {
    pub(super) fn new(stream: [u64; 3]) -> Self {
        Self { key: key(stream).map(Expr::from), calls: 0, results: None }
    }

    pub(super) fn is_traced(&self) -> bool {
        self.key[0].as_constant().is_none()
    }
}

/// One call. Its input is the key, and then the numbers of the arguments that are not known.
#[derive(Debug)]
struct Drawing {
    function: &'static Builtin,
    call: usize,
    /// Each with whether it is known. Otherwise only its shape counts.
    arguments: Vec<(Value, bool)>,
    len: usize,
}

impl Drawing {
    fn draw(&self, input: &[f64]) -> Outcome<Value> {
        let mut numbers = input[2..].iter().map(Expr::from);
        let argument = |(like, is_known): &(Value, bool)| match is_known {
            true => Ok(like.clone()),
            false => like.with_numbers(&mut numbers),
        };
        let arguments = self.arguments.iter().map(argument).collect::<Outcome<Vec<_>>>()?;
        if !self.function.findings(&arguments, true)?.is_empty() {
            return Err(problem("a rule is broken"));
        }
        self.function.draw(&mut generator([input[0], input[1]], self.call), &arguments)
    }
}

impl Operation for Drawing {
    fn name(&self) -> &str {
        "a random draw"
    }

    fn output_len(&self) -> usize {
        self.len
    }

    fn work(&self) -> usize {
        100 * self.len
    }

    fn forward(&self, inputs: &[&[f64]], output: &mut [f64], _: &mut [f64]) -> Result<(), Failure> {
        let drawn = self.draw(inputs[0]).map_err(|_| Failure::Undefined("its arguments are not valid"))?;
        let mut places = output.iter_mut();
        drawn.visit(&mut |number| {
            places.next().into_iter().for_each(|out| *out = number.as_constant().unwrap_or(f64::NAN));
        });
        Ok(())
    }

    /// Generated quantities are never differentiated.
    fn pull_back(&self, _: &[&[f64]], _: &[f64], _: &[f64], _: &mut [&mut [f64]], _: &mut [f64]) {}
}

impl Machine<'_> {
    pub(super) fn draw(&mut self, function: &'static Builtin, arguments: &[Value]) -> Outcome<Value> {
        let call = self.dice.calls;
        self.dice.calls += 1;
        if let [Some(first), Some(second)] = self.dice.key.map(Expr::as_constant) {
            let drawn = function.draw(&mut generator([first, second], call), arguments)?;
            self.dice.results.iter_mut().for_each(|results| results.push(drawn.clone()));
            return Ok(drawn);
        }
        // Under a branch, the number of calls would not be known.
        let results = self.dice.results.as_ref().filter(|_| self.paths.current.holds.is_none());
        let like =
            results.and_then(|it| it.get(call)).ok_or_else(|| problem("this cannot be traced"))?.clone();
        let (mut input, mut len) = (self.dice.key.to_vec(), 0);
        let argument = |argument: &Value| {
            let first = input.len();
            argument.visit(&mut |number| input.push(number));
            let is_known = input[first..].iter().all(|number| number.as_constant().is_some());
            input.truncate(if is_known { first } else { input.len() });
            (argument.clone(), is_known)
        };
        let arguments = arguments.iter().map(argument).collect();
        like.visit(&mut |_| len += 1);
        let drawn =
            Matrix::apply(Drawing { function, call, arguments, len }, &[&Matrix::from_column(&input)]);
        // A failure must show even if the result is only compared.
        self.target.terms.extend(drawn.entries().first().map(|first| 0.0 * first));
        like.with_numbers(&mut drawn.entries().iter().copied())
    }
}
