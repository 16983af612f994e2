//! Functions that make, measure, cut and join containers.

use hmc_autodiff::{Expr, Matrix, dot};

use super::vectorise::agree;
use crate::error::{Effect, Outcome, problem};
use crate::types::{self, Shape, Type};
use crate::value::{Value, room_for};

use Shape::{Row, Vector};

/// The place from 0 of `len` items that begin at `first`, among so many.
fn within(first: &Value, len: usize, all: usize) -> Outcome<usize> {
    let first = first.size()?.checked_sub(1).filter(|first| first + len <= all || len == 0);
    first.ok_or_else(|| Effect::Fault.of(format!("the part is outside 1 to {all}")))
}

fn length(x: &Value) -> usize {
    match x {
        Value::Array(items) => items.len(),
        _ => x.dimensions().iter().product(),
    }
}

/// Of an array or a vector.
fn picked(x: &Value, len: usize, place: impl Fn(usize) -> usize) -> Outcome<Value> {
    match x {
        Value::Array(items) => Ok(Value::array((0..len).map(|at| items[place(at)].clone()))),
        Value::Dense(shape @ (Vector | Row), matrix) => {
            Ok(shape.of(matrix.gather(len, 1, |at, _| place(at))))
        }
        _ => Err(x.is_not("an array or a vector")),
    }
}

fn segment(x: &Value, first: &Value, len: usize) -> Outcome<Value> {
    let first = within(first, len, length(x))?;
    picked(x, len, |at| first + at)
}

fn block(x: &Value, (i, j): (&Value, &Value), rows: usize, columns: usize) -> Outcome<Matrix> {
    let x = x.matrix()?;
    let (top, left) = (within(i, rows, x.rows())?, within(j, columns, x.columns())?);
    Ok(x.gather(rows, columns, |i, j| (left + j) * x.rows() + top + i))
}

/// A number counts as a matrix of one.
fn as_matrix(x: &Value) -> Outcome<Matrix> {
    x.scalar().map_or_else(|| x.dense().map(|it| it.1.clone()), |x| Ok(Matrix::from_column(&[x])))
}

fn spread(x: &Value, rows: usize, columns: usize) -> Outcome<Matrix> {
    let x = room_for(&[rows, columns]).and_then(|_| as_matrix(x))?;
    Ok(x.gather(rows, columns, |i, j| i % x.rows() + j % x.columns()))
}

fn repeated(x: &Value, sizes: &[&Value]) -> Outcome<Value> {
    let sizes = sizes.iter().map(|size| size.size()).collect::<Outcome<Vec<_>>>()?;
    room_for(&[&sizes[..], &[x.count()]].concat())?;
    Ok(sizes.iter().rev().fold(x.clone(), |item, &len| vec![item; len].into()))
}

/// With `kept` a row vector, `y` is put beside `x`; with a vector, below it.
fn append(x: &Value, y: &Value, kept: Shape) -> Outcome<Value> {
    let is_kept = |x: &Value| !matches!(x, Value::Dense(shape, _) if *shape != kept);
    let shape = if is_kept(x) && is_kept(y) { kept } else { Shape::Matrix };
    let (x, y) = (as_matrix(x)?, as_matrix(y)?);
    let (rows, columns) = match kept {
        Row => (agree(x.rows(), y.rows())?, x.columns() + y.columns()),
        _ => (x.rows() + y.rows(), agree(x.columns(), y.columns())?),
    };
    let entry = |i: usize, j: usize| match (i.checked_sub(x.rows()), j.checked_sub(x.columns())) {
        (None, None) => x.entry(j * x.rows() + i),
        (row, column) => y.entry(column.unwrap_or(j) * y.rows() + row.unwrap_or(i)),
    };
    room_for(&[rows, columns]).map(|_| shape.of(Matrix::from_fn(rows, columns, entry)))
}

fn append_array(x: &Value, y: &Value) -> Outcome<Value> {
    let (first, second) = (x.items()?, y.items()?);
    if first.iter().zip(second).take(1).any(|(first, second)| first.dimensions() != second.dimensions()) {
        return Err(problem("their items must have one size"));
    }
    room_for(&[x.count() + y.count()]).map(|_| Value::array(first.iter().chain(second).cloned()))
}

/// The type of two things side by side if `kept` is a row vector, and one above the other if it is a vector.
fn appended(x: &Type, y: &Type, kept: Type) -> Option<Type> {
    let [is_first_kept, is_second_kept] = [x, y].map(|it| *it == kept || it.is_scalar());
    match (is_first_kept, is_second_kept) {
        (true, true) => (*x == kept || *y == kept).then_some(kept),
        (false, false) => Some(types::MATRIX),
        _ => None,
    }
}

fn to_matrix(x: &Value) -> Outcome<Matrix> {
    let Value::Array(rows) = x else { return as_matrix(x) };
    let rows = rows.iter().map(Value::numbers).collect::<Outcome<Vec<_>>>()?;
    let columns = rows.iter().try_fold(rows.first().map_or(0, Vec::len), |len, row| agree(len, row.len()))?;
    Ok(Matrix::from_fn(rows.len(), columns, |i, j| rows[i][j]))
}

fn reshaped(x: &Value, rows: &Value, columns: &Value) -> Outcome<Matrix> {
    let (x, rows, columns) = (x.column()?, rows.size()?, columns.size()?);
    agree(x.rows(), rows * columns).map(|_| x.reshaped(rows, columns))
}

/// An array's last index runs fastest, and a matrix's first.
fn unnest(x: &Value, out: &mut Vec<Value>) {
    match x {
        Value::Array(items) => items.iter().for_each(|item| unnest(item, out)),
        Value::Dense(_, matrix) => out.extend(matrix.entries().iter().map(|&entry| Value::Real(entry))),
        _ => out.push(x.clone()),
    }
}

fn to_array(x: &Value) -> Vec<Value> {
    let mut items = Vec::new();
    unnest(x, &mut items);
    items
}

fn spaced(len: &Value, low: &Value, high: &Value) -> Outcome<Vec<f64>> {
    let (len, low, high) = (len.size()?, low.known()?, high.known()?);
    let at = |step: usize| {
        if step + 1 == len { high } else { low + step as f64 * ((high - low) / (len - 1) as f64) }
    };
    if low <= high {
        Ok((0..len).map(at).collect())
    } else {
        Err(problem("its end may not be below its start"))
    }
}

/// The steps are whole, so it may stop short of the end, or repeat each number.
fn spaced_ints(len: &Value, low: &Value, high: &Value) -> Outcome<Value> {
    let (len, low, width) = (
        spaced(len, low, high)?.len() as i64,
        i64::from(low.int()?),
        high.known()? as i64 - i64::from(low.int()?),
    );
    let offset = |step: i64| match len {
        1 => width,
        _ if width + 1 < len => step / ((len + width) / (width + 1)),
        _ => step * (width / (len - 1)),
    };
    Ok(Value::array((0..len).map(|step| Value::Int((low + offset(step)) as i32))))
}

fn one_hot(len: &Value, place: &Value) -> Outcome<Vec<Value>> {
    let place = within(place, 1, len.size()?)?;
    Ok((0..len.size()?).map(|at| Value::Int((at == place).into())).collect())
}

/// The values that are not zero row by row, the column of each, and where each row starts.
fn sparse(x: &Value) -> Outcome<[Value; 3]> {
    let (x, mut values, mut columns, mut starts) = (x.matrix()?, Vec::new(), Vec::new(), vec![1]);
    for i in 0..x.rows() {
        for (value, j) in x.row(i).into_iter().zip(1_usize..).filter(|it| it.0.as_constant() != Some(0.0)) {
            values.push(value);
            columns.push(j);
        }
        starts.push(values.len() + 1);
    }
    Ok([Vector.list(values), Value::array(columns), Value::array(starts)])
}

/// For each row, its values and their columns from 0.
fn sparse_rows(
    [rows, columns, values, places, starts]: [&Value; 5],
) -> Outcome<Vec<(Vec<Expr>, Vec<usize>)>> {
    let (values, places, starts) = (values.numbers()?, places.items()?, starts.items()?);
    agree(values.len(), places.len()).and(agree(starts.len(), rows.size()? + 1))?;
    let row = |ends: &[Value]| {
        let len = ends[1].size()?.saturating_sub(ends[0].size()?);
        let first = within(&ends[0], len, values.len())?.min(values.len());
        let places = places[first..][..len].iter().map(|place| within(place, 1, columns.size()?));
        Ok((values[first..][..len].to_vec(), places.collect::<Outcome<_>>()?))
    };
    starts.windows(2).map(row).collect()
}

/// A vector has both its rows and its columns.
fn sizes(x: &Value) -> Vec<usize> {
    match x {
        Value::Dense(_, it) => vec![it.rows(), it.columns()],
        Value::Array(items) => [vec![items.len()], items.first().map(sizes).unwrap_or_default()].concat(),
        _ => x.dimensions(),
    }
}

functions! { FUNCTIONS: Plain;
    "size"(x: ANY) -> INT => length(x);
    "num_elements"(x: DENSE | ARRAY) -> INT => x.count();
    "dims"(x: ANY) -> INTS => Value::array(sizes(x));
    "rows"(x: DENSE) -> INT => x.dense()?.1.rows();
    "cols"(x: DENSE) -> INT => x.dense()?.1.columns();
    "transpose"(x: DENSE) -> if *x == VECTOR { ROW } else if *x == ROW { VECTOR } else { MATRIX } => match x.dense()? {
        (Vector, x) => Row.of(x.clone()),
        (Row, x) => Vector.of(x.clone()),
        (_, x) => x.transpose().into(),
    };
    "head"(x: VECTOR | ROW | ARRAY, len: INT) -> x => segment(x, &Value::Int(1), len.size()?)?;
    "tail"(x: VECTOR | ROW | ARRAY, len: INT) -> x => segment(x, &(length(x) + 1).saturating_sub(len.size()?).into(), len.size()?)?;
    "segment"(x: VECTOR | ROW | ARRAY, first: INT, len: INT) -> x => segment(x, first, len.size()?)?;
    "reverse"(x: VECTOR | ROW | ARRAY) -> x => picked(x, length(x), |at| length(x) - 1 - at)?;
    "block"(x: MATRIX, i: INT, j: INT, rows: INT, columns: INT) -> MATRIX => block(x, (i, j), rows.size()?, columns.size()?)?;
    "sub_col"(x: MATRIX, i: INT, j: INT, len: INT) -> VECTOR => Vector.of(block(x, (i, j), len.size()?, 1)?);
    "sub_row"(x: MATRIX, i: INT, j: INT, len: INT) -> ROW => Row.of(block(x, (i, j), 1, len.size()?)?);
    "col"(x: MATRIX, j: INT) -> VECTOR => Vector.of(block(x, (&Value::Int(1), j), x.matrix()?.rows(), 1)?);
    "row"(x: MATRIX, i: INT) -> ROW => Row.of(block(x, (i, &Value::Int(1)), 1, x.matrix()?.columns())?);
    "rep_array"(x: ANY, len: INT) -> x.deeper(1) => repeated(x, &[len])?;
    "rep_array"(x: ANY, rows: INT, columns: INT) -> x.deeper(2) => repeated(x, &[rows, columns])?;
    "rep_array"(x: ANY, layers: INT, rows: INT, columns: INT) -> x.deeper(3) => repeated(x, &[layers, rows, columns])?;
    "rep_vector"(x: REAL, len: INT) -> VECTOR => Vector.of(spread(&x.real()?.into(), len.size()?, 1)?);
    "rep_row_vector"(x: REAL, len: INT) -> ROW => Row.of(spread(&x.real()?.into(), 1, len.size()?)?);
    "rep_matrix"(x: REAL, rows: INT, columns: INT) -> MATRIX => spread(&x.real()?.into(), rows.size()?, columns.size()?)?;
    "rep_matrix"(x: VECTOR | ROW, times: INT) -> MATRIX => match x.dense()? {
        (Vector, column) => spread(x, column.rows(), times.size()?)?,
        (_, row) => spread(x, times.size()?, row.columns())?,
    };
    "append_col"(x: REAL | DENSE, y: REAL | DENSE) -> appended(x, y, ROW) => append(x, y, Row)?;
    "append_row"(x: REAL | DENSE, y: REAL | DENSE) -> appended(x, y, VECTOR) => append(x, y, Vector)?;
    "append_array"(x: ARRAY, y: ARRAY) -> (x == y).then(|| x.clone()) => append_array(x, y)?;
    "append_array"(x: NESTED_REALS, y: NESTED_REALS) -> (x == y && x.depth > 0).then(|| x.clone()) => append_array(x, y)?;
    "to_vector"(x: DENSE | REALS) -> VECTOR => Vector.of(x.column()?);
    "to_row_vector"(x: DENSE | REALS) -> ROW => Row.of(x.column()?);
    "to_matrix"(x: DENSE | ROWS | REAL_TABLE) -> MATRIX => to_matrix(x)?;
    "to_matrix"(x: DENSE | REALS, rows: INT, columns: INT) -> MATRIX => reshaped(x, rows, columns)?;
    "to_matrix"(x: DENSE | REALS, rows: INT, columns: INT, is_by_columns: INT) -> MATRIX => match is_by_columns.int()? {
        0 => reshaped(x, columns, rows)?.transpose(),
        _ => reshaped(x, rows, columns)?,
    };
    "to_array_1d"(x: DENSE) -> REALS => to_array(x);
    "to_array_1d"(x: NESTED_INTS | NESTED_REALS) -> (x.depth > 0).then(|| x.at_depth(1)) => to_array(x);
    "to_array_2d"(x: MATRIX) -> REAL.deeper(2) => x.matrix().map(|x| Value::array((0..x.rows()).map(|i| Value::array(x.row(i)))))?;
    "zeros_vector"(len: INT) -> VECTOR => Vector.list(vec![0.0; len.size()?]);
    "ones_vector"(len: INT) -> VECTOR => Vector.list(vec![1.0; len.size()?]);
    "zeros_row_vector"(len: INT) -> ROW => Row.list(vec![0.0; len.size()?]);
    "ones_row_vector"(len: INT) -> ROW => Row.list(vec![1.0; len.size()?]);
    "zeros_array"(len: INT) -> REALS => repeated(&0.0.into(), &[len])?;
    "ones_array"(len: INT) -> REALS => repeated(&1.0.into(), &[len])?;
    "zeros_int_array"(len: INT) -> INTS => repeated(&Value::Int(0), &[len])?;
    "ones_int_array"(len: INT) -> INTS => repeated(&Value::Int(1), &[len])?;
    "uniform_simplex"(len: INT [POSITIVE]) -> VECTOR => Vector.list(vec![1.0 / len.known()?; len.size()?]);
    "one_hot_int_array"(len: INT, place: INT) -> INTS => one_hot(len, place)?;
    "one_hot_array"(len: INT, place: INT) -> REALS => Value::from(one_hot(len, place)?).promoted(&types::REALS);
    "one_hot_vector"(len: INT, place: INT) -> VECTOR => Vector.of(Value::from(one_hot(len, place)?).column()?);
    "one_hot_row_vector"(len: INT, place: INT) -> ROW => Row.of(Value::from(one_hot(len, place)?).column()?);
    "linspaced_array"(len: INT, low: REAL [FINITE], high: REAL [FINITE]) -> REALS => Value::array(spaced(len, low, high)?);
    "linspaced_vector"(len: INT, low: REAL [FINITE], high: REAL [FINITE]) -> VECTOR => Vector.list(spaced(len, low, high)?);
    "linspaced_row_vector"(len: INT, low: REAL [FINITE], high: REAL [FINITE]) -> ROW => Row.list(spaced(len, low, high)?);
    "linspaced_int_array"(len: INT, low: INT, high: INT) -> INTS => spaced_ints(len, low, high)?;
    "csr_extract"(x: MATRIX) -> Type::tuple([VECTOR, INTS, INTS]) => Value::tuple(sparse(x)?);
    "csr_extract_w"(x: MATRIX) -> VECTOR => sparse(x)?[0].clone();
    "csr_extract_v"(x: MATRIX) -> INTS => sparse(x)?[1].clone();
    "csr_extract_u"(x: MATRIX) -> INTS => sparse(x)?[2].clone();
    "csr_matrix_times_vector"(rows: INT [POSITIVE], columns: INT [POSITIVE], values: VECTOR, places: INTS, starts: INTS, x: VECTOR) -> VECTOR => {
        let (rows, x) = (sparse_rows([rows, columns, values, places, starts])?, x.numbers()?);
        agree(x.len(), columns.size()?)?;
        Vector.list(rows.iter().map(|(values, places)| dot(values, &Vec::from_iter(places.iter().map(|&at| x[at])))))
    };
    "csr_to_dense_matrix"(rows: INT [POSITIVE], columns: INT [POSITIVE], values: VECTOR, places: INTS, starts: INTS) -> MATRIX => {
        let mut dense = spread(&0.0.into(), rows.size()?, columns.size()?)?;
        let (all, entries) = (sparse_rows([rows, columns, values, places, starts])?, dense.entries_mut());
        for (i, (values, places)) in all.iter().enumerate() {
            values.iter().zip(places).for_each(|(value, j)| entries[j * all.len() + i] = *value);
        }
        dense
    };
}
