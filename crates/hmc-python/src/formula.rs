//! A function as a flat list of operations on numbered values, replayed into the graph being recorded.

use hmc_autodiff::{Expr, Row, log_sum_exp, sum_rows};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::functions;
use crate::logic::Value;
use crate::transport::numbers;

/// The inputs are the first values, and each operation appends one value for each row of its operands.
#[derive(FromPyObject)]
pub struct Formula {
    pub inputs: usize,
    /// A name, the length of a row, and the rows: `u32` numbers of values, or for `constant` doubles.
    operations: Vec<(String, usize, PyBackedBytes)>,
    /// One for each operation named `sum_rows`, in order.
    row_sums: Vec<RowSum>,
    pub outputs: Vec<usize>,
}

/// A term that is recorded once, and summed over the rows of some data.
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
    let number = match (name, row) {
        ("sum", _) => all().sum(),
        ("dot", _) => {
            let (left, right) = row.split_at(row.len() / 2);
            left.iter().zip(right).map(|(left, right)| left.number * right.number).sum()
        }
        ("logsumexp", _) => log_sum_exp(all()),
        ("select", [truth, yes, no]) => truth.select(yes.number, no.number),
        ("lt", [a, b]) => return Some(Value::below(a.number, b.number)),
        ("le", [a, b]) => return Some(Value::at_most(a.number, b.number)),
        ("and", [a, b]) => return Some(a.combine(b, false)),
        ("or", [a, b]) => return Some(a.combine(b, true)),
        ("not", [a]) => return Some(a.not()),
        ("lt_to", [a, b]) => return Some(Value::before(a.number, b.number)),
        ("not_nan", [a]) => return Some(Value::not_nan(a.number)),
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
            let (mut operands, mut results) = (Vec::new(), Vec::new());
            for row in rows.as_chunks().0.chunks_exact((*width > 0).then_some(*width)?) {
                operands.clear();
                for operand in indices(row) {
                    operands.push(values.get(operand)?);
                }
                results.push(match name.as_str() {
                    "sum_rows" => row_sums.next()?.total(&operands)?,
                    _ => apply(name, &operands)?,
                });
            }
            values.append(&mut results);
        }
        self.outputs.iter().map(|&output| Some(values.get(output)?.number)).collect()
    }
}
