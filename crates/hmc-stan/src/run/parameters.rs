//! Declaring a parameter: its coordinates, its map from them, and the way back for a start.

use hmc_autodiff::{Expr, Matrix};
use hmc_models::{Custom, Parameters, Structure, between, note_term, unbounded};

use super::Machine;
use super::layout::Layout;
use super::sized::{Part, Simple, entry};
use crate::check::Purpose;
use crate::error::{Outcome, problem};
use crate::syntax::tree::Declaration;
use crate::types::Shape;
use crate::value::Value;

/// How far a start may be from one that meets its constraint, so that six printed digits will do.
const TOLERANCE: f64 = 1e-4;

/// A part of a parameter with a map of its own. The first two kinds take two arguments.
#[derive(Clone, Copy)]
enum Piece {
    Bounded,
    Shifted,
    Structured(Structure, usize, usize),
}

/// The coordinates that the `given` values fix. `columns` and `names` are those of the parameter's layout.
fn inverse(
    pieces: &[Piece],
    (columns, names): (&[usize], &[String]),
    arguments: &[f64],
    given: &[Option<f64>],
) -> Result<Vec<(usize, f64)>, String> {
    let (mut found, mut rest, mut arguments, mut first) =
        (Vec::new(), columns, arguments.as_chunks::<2>().0.iter(), 0);
    for &piece in pieces {
        let (len, dimension) = if let Piece::Structured(it, rows, columns) = piece {
            (rows * columns, it.dimension(rows, columns))
        } else {
            (1, 1)
        };
        let own = rest.split_off(..len).unwrap_or_default();
        let [a, b] = if let Piece::Structured(..) = piece {
            [0.0; 2]
        } else {
            *arguments.next().unwrap_or(&[f64::NAN; 2])
        };
        let values: Vec<Expr> = own.iter().filter_map(|&column| given[column].map(Expr::from)).collect();
        first += dimension;
        if values.is_empty() {
            continue;
        }
        let free = match piece {
            _ if values.len() < len => {
                return Err(format!(
                    "the start lacks some entries beside `{}`: give them all",
                    names[own[0]]
                ));
            }
            Piece::Bounded => vec![unbounded(values[0], a.into(), b.into())],
            Piece::Shifted => vec![(values[0] - a) / b],
            Piece::Structured(structure, rows, columns) => {
                let free = structure.unconstrain(&Matrix::of(rows, columns, values.clone()));
                let back = structure.constrain((rows, columns), &free, &mut Vec::new());
                let is_near = |(x, y): (&Expr, &Expr)| {
                    ((x - y).abs() / (1.0 + x.abs())).as_constant().is_some_and(|gap| gap < TOLERANCE)
                };
                if values.iter().zip(back.entries()).all(is_near) { free } else { vec![f64::NAN.into()] }
            }
        };
        for (at, free) in (first - dimension..).zip(free) {
            let complaint =
                || format!("the start of `{}` must lie strictly inside its constraint", names[own[0]]);
            found.push((at, free.as_constant().filter(|free| free.is_finite()).ok_or_else(complaint)?));
        }
    }
    Ok(found)
}

impl Machine<'_> {
    pub(super) fn parameter(
        &mut self,
        declaration: &Declaration,
        parameters: &mut Parameters,
    ) -> Outcome<Layout> {
        let sized = self.sized(&declaration.kind, true)?;
        let (mut pieces, mut arguments, mut jacobian) = (Vec::new(), Vec::new(), Vec::new());
        let (mut coordinates, mut named_after, mut numbers) = (Vec::new(), Vec::new(), 0);
        let is_given = self.program.purpose == Purpose::Prediction;
        let mut visit = |simple: &Simple, path: &[Part]| {
            // A stored value may have rounded to its bound, where it has no coordinate.
            let simple = if is_given { &Simple { structure: None, limits: None, ..*simple } } else { simple };
            let size = (simple.rows, simple.columns);
            let places =
                simple.structure.map_or_else(|| (0..simple.len()).collect(), |it| it.places(size.0, size.1));
            let free = parameters
                .coordinates(places.len())
                .ok_or_else(|| problem("there are too many parameters"))?;
            coordinates.extend(&free);
            named_after.extend(places.iter().map(|at| numbers + at));
            numbers += simple.len();
            if let Some(structure) = simple.structure {
                pieces.push(Piece::Structured(structure, size.0, size.1));
                return Ok(simple.shape.unwrap_or(Shape::Matrix).of(structure.constrain(
                    size,
                    &free,
                    &mut jacobian,
                )));
            }
            let limits = [
                simple.limit(0, path)?,
                simple.limit(1, path)?,
                simple.limit(2, path)?,
                simple.limit(3, path)?,
            ];
            let mut values = Vec::new();
            for (at, &free) in free.iter().enumerate() {
                let limit =
                    |limit: usize, absent: f64| limits[limit].map_or(absent.into(), |value| entry(value, at));
                let (lower, upper) = (limit(0, f64::NEG_INFINITY), limit(1, f64::INFINITY));
                let has_room =
                    lower.as_constant().zip(upper.as_constant()).is_none_or(|(lower, upper)| lower < upper);
                let (piece, given, (value, slope)) = match (limit(2, 0.0), limit(3, 1.0)) {
                    _ if !has_room => return Err(problem("its lower bound is not below its upper one")),
                    (offset, factor) if limits[2].or(limits[3]).is_some() => {
                        (Piece::Shifted, [offset, factor], (offset + factor * free, factor.ln()))
                    }
                    _ => (Piece::Bounded, [lower, upper], between(free, lower, upper)),
                };
                pieces.push(piece);
                arguments.extend(given);
                jacobian.push(slope);
                values.push(value);
            }
            Ok(match simple.value(values.into_iter())? {
                Value::Dense(shape, it) if simple.len() >= Matrix::LONG => shape.of(it.by_rows()),
                value => value,
            })
        };
        let (value, mut values) = (sized.build(&mut Vec::new(), &mut visit)?, Vec::new());
        // Without it, it is still NaN where the map is not defined.
        let jacobian: Expr = jacobian.iter().sum();
        self.add(note_term(
            if self.has_jacobian() { jacobian } else { 0.0 * jacobian },
            Some("its bounds cross, or its multiplier is not positive".into()),
        ));
        value.flatten(&mut values);
        self.declare(declaration.slot, value);
        let mut layout = Layout::new(&declaration.name, sized)?;
        let columns = layout.columns.clone();
        let custom = Custom {
            names: std::mem::take(&mut layout.names),
            named_after: named_after.iter().map(|&at| columns[at]).collect(),
            arguments,
            inverse: Box::new(move |arguments, (names, given)| {
                inverse(&pieces, (&columns, names), arguments, given)
            }),
        };
        parameters.custom(&declaration.name, custom, &coordinates, &values);
        Ok(layout)
    }
}
