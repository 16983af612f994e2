//! JAX's compiled gradients, in a process that takes turns with ours.

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use hmc_models::{Model, Potential};

use crate::timing::{gradient, point, seconds};

const ROUNDS: usize = 15;
const SECONDS_A_TURN: f64 = 0.03;

pub struct Jax {
    process: Child,
    answers: BufReader<ChildStdout>,
}

/// The median microseconds of a gradient, and the largest gap between the two gradients over their size.
pub struct Comparison {
    pub ours: f64,
    pub theirs: f64,
    pub gap: f64,
}

pub fn slopes(model: &Model) -> Vec<f64> {
    let (q, mut slopes) = (point::<f64>(model.dimension()), vec![0.0; model.dimension()]);
    model.evaluate(&q, &mut slopes, &mut vec![0.0; Potential::<f64>::scratch_len(model)]);
    slopes
}

pub fn gap(found: &[f64], expected: &[f64]) -> f64 {
    let length = |values: &mut dyn Iterator<Item = f64>| values.map(|x| x * x).sum::<f64>().sqrt();
    length(&mut found.iter().zip(expected).map(|(a, b)| a - b)) / length(&mut expected.iter().copied())
}

impl Jax {
    pub fn start(python: &str) -> Result<Self, Box<dyn Error>> {
        let mut command = Command::new(python);
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/gradients/peer_jax.py"));
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(process.stdout.take().ok_or("Python has no output")?);
        Ok(Self { process, answers })
    }

    fn ask(&mut self, request: &str) -> Result<Vec<f64>, Box<dyn Error>> {
        writeln!(self.process.stdin.as_mut().ok_or("Python has no input")?, "{request}")?;
        let mut answer = String::new();
        if self.answers.read_line(&mut answer)? == 0 {
            return Err("Python has stopped: install `jax` and `diffrax`".into());
        }
        Ok(answer.split_whitespace().map(str::parse).collect::<Result<_, _>>()?)
    }

    /// Beside the quickest of JAX's forms of this `case`, whose gradient is compared with `reference`.
    pub fn compare(
        &mut self,
        case: &str,
        model: &Model,
        reference: &[f64],
    ) -> Result<Comparison, Box<dyn Error>> {
        let gap = gap(&self.ask(&format!("load {} {case}", model.dimension()))?, reference);
        let (mut ours, mut costs) = (gradient::<f64>(model), [Vec::new(), Vec::new()]);
        ours(1);
        let times = (SECONDS_A_TURN / seconds(|| ours(1)).0).ceil();
        for _ in 0..ROUNDS {
            costs[0].push(seconds(|| ours(times as usize)).0 / times);
            costs[1].extend(self.ask(&format!("time {SECONDS_A_TURN}"))?);
        }
        let [ours, theirs] =
            costs.map(|mut costs| 1e6 * *costs.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1);
        Ok(Comparison { ours, theirs, gap })
    }
}
