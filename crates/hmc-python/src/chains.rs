//! What was drawn: how it crosses to Python and between processes, and the reasons not to trust it.

use std::f64::consts::{PI, TAU};

use hmc_chains::recording::{Heading, Notes};
use hmc_chains::{Cause, ChainRecord, Cut, Cuts, Fate, Run, SAMPLER_COLUMNS, Statistics, Terms};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyType};

use crate::transport::{bytes, from_json, in_rmhmc, in_sample, numbers, to_json};

/// A chain's head, and its columns.
type Pickled<'py> = (String, Bound<'py, PyBytes>);

#[pyclass(module = "unbiased_hmc._core")]
pub struct Chain(pub Heading, pub ChainRecord);

#[pymethods]
impl Chain {
    /// From what `__reduce__` gives.
    #[new]
    fn new(head: &str, columns: &[u8]) -> PyResult<Self> {
        let (heading, number, notes): (Heading, u64, Notes) = from_json(head)?;
        let (columns, mut record) =
            (Vec::from_iter(numbers(columns)), ChainRecord::new(number, &heading, true));
        let draws = columns.len() / (SAMPLER_COLUMNS.len() + heading.schema.names().len());
        for draw in 0..draws {
            let row: Vec<f64> = columns.iter().skip(draw).step_by(draws).copied().collect();
            let statistics =
                row.split_first_chunk().and_then(|(own, values)| Some((Statistics::from_row(*own)?, values)));
            let (statistics, values) =
                statistics.ok_or_else(|| PyValueError::new_err("a chain arrived damaged"))?;
            record.push(&statistics, values);
        }
        record.notes = notes;
        Ok(Self(heading, record))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyType>, Pickled<'py>)> {
        let (Self(heading, record), columns) = (self, self.1.columns().iter().flatten().copied());
        Ok((
            py.get_type::<Self>(),
            (to_json(&(heading, record.number(), &record.notes))?, bytes(py, columns)),
        ))
    }

    fn __len__(&self) -> usize {
        self.1.draw_count() as usize
    }

    #[getter]
    fn number(&self) -> u64 {
        self.1.number()
    }

    #[getter]
    fn metric(&self) -> Option<String> {
        self.1.choice().map(ToString::to_string)
    }

    /// The positions behind walls at which it was cut.
    #[getter]
    fn walls(&self) -> Vec<Vec<f64>> {
        self.1.notes.edges.iter().map(|edge| edge.beyond.clone()).collect()
    }

    #[getter]
    fn width(&self) -> usize {
        self.0.schema.names().len()
    }

    /// Its first `draws` in so many columns from the `first` on, column by column.
    fn values<'py>(&self, py: Python<'py>, draws: usize, first: usize, count: usize) -> Bound<'py, PyBytes> {
        let columns = self.1.columns().iter().skip(SAMPLER_COLUMNS.len() + first).take(count);
        bytes(py, columns.flat_map(|it| it.iter().take(draws)).copied())
    }

    /// Gives up the memory of its draws.
    fn release(&mut self) {
        self.1.release();
    }

    /// Each statistic of its first `draws`: ArviZ's name for it, NumPy's for its type, and its bytes.
    fn statistics(&self, draws: usize) -> Vec<(&'static str, &'static str, Vec<u8>)> {
        let draws: Vec<Statistics> = self.1.statistics().take(draws).collect();
        let real = |name, of: fn(&Statistics) -> f64| {
            (name, "<f8", draws.iter().flat_map(|it| of(it).to_le_bytes()).collect())
        };
        let whole = |name, of: fn(&Statistics) -> u64| {
            (name, "<i8", draws.iter().flat_map(|it| of(it).to_le_bytes()).collect())
        };
        let truth = |name, of: &dyn Fn(&Statistics) -> bool| {
            (name, "?", draws.iter().map(|it| u8::from(of(it))).collect())
        };
        let mut all = vec![
            real("lp", |it| it.log_density),
            real("acceptance_rate", |it| it.acceptance),
            real("step_size", |it| it.step_size),
            whole("tree_depth", |it| it.depth.into()),
            whole("n_steps", |it| it.steps),
            truth("diverging", &|it| it.failure == Fate::Divergence),
            real("energy", |it| it.energy),
            whole("outcome", |it| it.outcome as u64),
            whole("failure", |it| it.failure as u64),
            whole("cause", |it| it.cause as u64),
            whole("mode", |it| it.mode.into()),
        ];
        all.extend(self.0.max_depth.map(|depth| truth("reached_max_treedepth", &|it| it.reaches(depth))));
        all
    }
}

/// The shares by cause, as JSON, of trajectories with these codes.
#[pyfunction]
pub fn cuts(failures: &[u8], causes: &[u8]) -> PyResult<String> {
    let cut = |(&failure, &cause)| Cut::of(Fate::from_code(failure)?, Cause::from_code(cause)?);
    to_json(&Cuts::of(failures.iter().zip(causes).map(cut)))
}

/// What is to be judged of some chains.
#[derive(FromPyObject)]
pub struct Judged {
    /// So many of the first draws, and of the first columns.
    draws: usize,
    columns: usize,
    /// The columns that matter only up to whole turns.
    angles: Vec<usize>,
    /// For each wall of each chain, what the model's own library says is not finite behind it.
    terms: Vec<Vec<Option<String>>>,
    /// Whether the remedies are those of `rmhmc`.
    is_rmhmc: bool,
}

/// The remarks on some chains with the reasons not to trust them; what they have mended; a text about their modes; and
/// the number, the weight and the error of each.
type Review = (Vec<String>, Option<String>, String, Vec<(u8, f64, f64)>);

#[pyfunction]
pub fn review(py: Python<'_>, chains: Vec<PyRef<'_, Chain>>, judged: Judged) -> Review {
    let Some(mut heading) = chains.first().map(|chain| chain.0.clone()) else {
        return Review::default();
    };
    let (is_whole, chains) = (
        judged.columns >= heading.schema.names().len() && judged.angles.is_empty(),
        Vec::from_iter(chains.iter().map(|chain| &chain.1)),
    );
    heading.schema =
        heading.schema.select(&Vec::from_iter(0..judged.columns.min(heading.schema.names().len())));
    let part = |(&whole, terms): (&&ChainRecord, &Vec<Option<String>>)| {
        // A clone shares the draws.
        let is_whole = is_whole && whole.draw_count() == judged.draws as u64;
        let mut part =
            if is_whole { whole.clone() } else { ChainRecord::new(whole.number(), &heading, true) };
        let columns = &whole.columns()[SAMPLER_COLUMNS.len()..];
        for (draw, statistics) in whole.statistics().take(if is_whole { 0 } else { judged.draws }).enumerate()
        {
            let mut values: Vec<f64> =
                columns.iter().take(judged.columns).map(|column| column[draw]).collect();
            judged.angles.iter().for_each(|&at| values[at] = (values[at] + PI).rem_euclid(TAU) - PI);
            part.push(&statistics, &values);
        }
        part.notes = Notes { is_unfinished: false, ..whole.notes.clone() };
        part.notes
            .edges
            .iter_mut()
            .zip(terms)
            .for_each(|(edge, term)| edge.term = term.clone().or(edge.term.take()));
        part
    };
    py.detach(|| {
        let run = Run::new(heading.clone(), chains.iter().zip(&judged.terms).map(part).collect());
        let (warnings, terms): (_, Terms) =
            (run.warnings(), if judged.is_rmhmc { in_rmhmc } else { in_sample });
        let reasons =
            run.remarks(&warnings).into_iter().chain(warnings.iter().map(|it| it.worded(terms))).collect();
        let modes = run.modes().iter().map(|mode| (mode.number, mode.weight, mode.error)).collect();
        (reasons, run.mended(), run.lines_of_modes().join("\n"), modes)
    })
}
