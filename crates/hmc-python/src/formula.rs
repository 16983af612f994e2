//! A function as a flat list of operations on numbered values, replayed into the graph being recorded.

use std::ops::Deref;

use hmc_autodiff::{Carried, Expr, Logic, Matrix, Row, log_sum_exp, sum_rows};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::transport::numbers;
use crate::{arrays, functions};

#[derive(Clone)]
struct Value {
    scalar: Logic,
    /// A value may be a whole array instead.
    array: Option<Box<Matrix>>,
}

impl Deref for Value {
    type Target = Logic;

    fn deref(&self) -> &Logic {
        &self.scalar
    }
}

impl From<Expr> for Value {
    fn from(number: Expr) -> Self {
        Self { scalar: number.into(), array: None }
    }
}

impl From<Matrix> for Value {
    fn from(array: Matrix) -> Self {
        Self { array: Some(Box::new(array)), ..Expr::from(f64::NAN).into() }
    }
}

/// The inputs are the first values, and each operation appends one value for each row of its operands.
#[derive(FromPyObject)]
pub struct Formula {
    pub inputs: usize,
    /// A name, the length of a row, and the rows: `u32` numbers of values, or for `constant` doubles.
    operations: Vec<(String, usize, PyBackedBytes)>,
    /// One for each operation named `sum_rows`, `map`, `map_total` or `scan`, in order.
    row_sums: Vec<RowSum>,
    pub outputs: Vec<usize>,
}

/// A term that is recorded once, for all the rows of some data.
#[derive(FromPyObject)]
struct RowSum {
    rows: usize,
    /// For each input of the term: its kind, how many of the operation's operands it takes, and its data.
    columns: Vec<(String, usize, PyBackedBytes)>,
    term: Formula,
}

fn indices(bytes: &[[u8; 4]]) -> impl Iterator<Item = usize> {
    bytes.iter().map(|&index| u32::from_le_bytes(index) as usize)
}

impl RowSum {
    fn term(&self, row: &Row, mut operands: &[&Value]) -> Option<Expr> {
        let mut inputs = Vec::new();
        for (kind, count, data) in &self.columns {
            let own = operands.split_off(..*count)?;
            let symbols: Vec<Expr> = own.iter().map(|value| value.number).collect();
            inputs.push(match kind.as_str() {
                "shared" => (*own.first()?).clone(),
                "value" => row.value(&numbers(data).collect::<Vec<_>>()).into(),
                "dot" => row.dot(&numbers(data).collect::<Vec<_>>(), &symbols).into(),
                "pick" => row.pick(&indices(data.as_chunks().0).collect::<Vec<_>>(), &symbols).into(),
                _ => return None,
            });
        }
        self.term.try_replay(inputs)?.pop()
    }

    /// The term in each row, as an array.
    fn map(&self, mut operands: &[&Value]) -> Option<Matrix> {
        let (mut shared, mut arrays) = (Vec::new(), Vec::new());
        for (kind, count, data) in &self.columns {
            let own = operands.split_off(..*count)?;
            let symbols = || Matrix::from_column(&own.iter().map(|value| value.number).collect::<Vec<_>>());
            let place = |row: usize, _| u32::from_le_bytes(data.as_chunks().0[row]) as usize;
            let table = |width: usize| {
                Matrix::from_fn(self.rows, width, |i, j| {
                    f64::from_le_bytes(data.as_chunks().0[i * width + j])
                })
            };
            shared.push(own.first().filter(|_| kind == "shared"));
            arrays.push(match kind.as_str() {
                "shared" => continue,
                "value" => table(1),
                "dot" => table(*count) * symbols(),
                "pick" => symbols().gather(self.rows, 1, place),
                "element" => own.first()?.array.as_ref()?.gather(self.rows, 1, place),
                _ => return None,
            });
        }
        let mut is_well_formed = true;
        let mut term = |entries: &[Expr]| {
            let mut entries = entries.iter().map(|&entry| Value::from(entry));
            let inputs = shared.iter().filter_map(|it| it.map(|&it| it.clone()).or_else(|| entries.next()));
            let term = self.term.try_replay(inputs.collect()).and_then(|mut outputs| outputs.pop());
            is_well_formed &= term.is_some();
            term.unwrap_or(f64::NAN.into())
        };
        let mapped = match arrays.is_empty() {
            true => Matrix::from_column(&[term(&[])]).gather(self.rows, 1, |_, _| 0),
            false => Matrix::map_together(&Vec::from_iter(&arrays), &mut term),
        };
        is_well_formed.then_some(mapped)
    }

    /// The last state, and then each further output of the term in every row. The state is the term's first inputs.
    fn scan(&self, mut operands: &[&Value]) -> Option<Matrix> {
        let (row, states, outputs) = Row::of_loop(self.rows, |row| {
            let (mut inputs, mut states) = (Vec::new(), Vec::new());
            for (kind, count, data) in &self.columns {
                inputs.push(match (kind.as_str(), operands.split_off(..*count)?) {
                    ("state", [first]) => {
                        states.push((row.stand_in(), first.number));
                        states[states.len() - 1].0.into()
                    }
                    ("shared", &[shared]) => shared.clone(),
                    ("each", [column]) => row.each(column.array.as_ref()?).into(),
                    ("value", []) => {
                        row.each(&Matrix::from_column(&numbers(data).collect::<Vec<_>>())).into()
                    }
                    _ => return None,
                });
            }
            inputs.resize(self.term.inputs, Expr::from(0.0).into());
            Some((row, states, self.term.try_replay(inputs)?))
        })?;
        let (afters, shown) = outputs.split_at_checked(states.len())?;
        let carried =
            states.into_iter().zip(afters).map(|((before, first), &after)| Carried { before, after, first });
        // Only a graph that has failed leaves it open.
        let Some(closed) = row.close(&Vec::from_iter(carried), shown) else { return Some(Matrix::default()) };
        let columns = shown.iter().map(|&output| row.column_of(closed.image(output)));
        Some(Matrix::joined(&Vec::from_iter([Matrix::from_column(&closed.lasts)].into_iter().chain(columns))))
    }

    fn total(&self, operands: &[&Value]) -> Option<Value> {
        let mut term = None;
        let total = sum_rows(self.rows, |row| {
            term = self.term(row, operands);
            term.unwrap_or(f64::NAN.into())
        });
        term.map(|_| total.into())
    }
}

fn apply(name: &str, row: &[&Value]) -> Option<Value> {
    let all = || row.iter().map(|value| value.number);
    let truth = |scalar: Logic| Some(Value { scalar, array: None });
    let number = match (name, row) {
        (_, [size, given @ ..]) if given.first().is_some_and(|value| value.array.is_some()) => {
            let given: Vec<&Matrix> =
                given.iter().map(|value| value.array.as_deref()).collect::<Option<_>>()?;
            return Some(arrays::apply(name, &given, size.number.as_constant()? as usize)?.into());
        }
        ("cholesky" | "solve_lower" | "sort", [size, ..]) => {
            let numbers: Vec<Expr> = all().skip(1).collect();
            return Some(arrays::unroll(name, size.number.as_constant()? as usize, &numbers)?.into());
        }
        ("result", [results, place]) => {
            *results.array.as_ref()?.entries().get(place.number.as_constant()? as usize)?
        }
        ("sum", _) => all().sum(),
        ("dot", _) => {
            let (left, right) = row.split_at(row.len() / 2);
            left.iter().zip(right).map(|(left, right)| left.number * right.number).sum()
        }
        ("logsumexp", _) => log_sum_exp(all()),
        ("select", [truth, yes, no]) => truth.select(yes.number, no.number),
        ("lt", [a, b]) => return truth(Logic::below(a.number, b.number)),
        ("le", [a, b]) => return truth(Logic::at_most(a.number, b.number)),
        ("and", [a, b]) => return truth(a.combine(b, false)),
        ("or", [a, b]) => return truth(a.combine(b, true)),
        ("not", [a]) => return truth(a.not()),
        ("lt_to", [a, b]) => return truth(Logic::before(a.number, b.number)),
        ("not_nan", [a]) => return truth(Logic::not_nan(a.number)),
        (_, [a]) => functions::apply(name, &[a.number])?,
        (_, [a, b]) => functions::apply(name, &[a.number, b.number])?,
        _ => functions::apply(name, &all().collect::<Vec<_>>())?,
    };
    Some(number.into())
}

impl Formula {
    /// The outputs at these inputs.
    pub fn replay(&self, inputs: &[Expr]) -> PyResult<Vec<Expr>> {
        self.try_replay(inputs.iter().map(|&input| input.into()).collect()).ok_or_else(|| {
            PyValueError::new_err("the formula is malformed: install one version of unbiased-hmc everywhere")
        })
    }

    fn try_replay(&self, mut values: Vec<Value>) -> Option<Vec<Expr>> {
        let mut row_sums = self.row_sums.iter();
        (values.len() == self.inputs).then_some(())?;
        for (name, width, rows) in &self.operations {
            if name == "constant" {
                values.extend(numbers(rows).map(|number| Value::from(Expr::from(number))));
                continue;
            }
            if name == "entry" {
                let pairs: Vec<usize> = indices(rows.as_chunks().0).collect();
                let array = values.get(*pairs.first()?)?.array.as_ref()?;
                let entries = array.at(pairs.iter().skip(1).step_by(2).map(|&place| (place, 0)));
                values.extend(entries.into_iter().map(Value::from));
                continue;
            }
            let (mut operands, mut results) = (Vec::new(), Vec::new());
            for row in rows.as_chunks().0.chunks_exact((*width > 0).then_some(*width)?) {
                operands.clear();
                for operand in indices(row) {
                    operands.push(values.get(operand)?);
                }
                results.push(match name.as_str() {
                    "sum_rows" => row_sums.next()?.total(&operands)?,
                    "map" => row_sums.next()?.map(&operands)?.into(),
                    "map_total" => row_sums.next()?.map(&operands)?.sum().into(),
                    "scan" => row_sums.next()?.scan(&operands)?.into(),
                    _ => apply(name, &operands)?,
                });
            }
            values.append(&mut results);
        }
        self.outputs.iter().map(|&output| Some(values.get(output)?.number)).collect()
    }
}
