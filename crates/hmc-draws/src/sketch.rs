//! Evenly spaced draws of some columns, in bounded memory, by which they are judged when they are not kept.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Cut, Schema};

/// It has room for this many draws, or this many numbers if that is more. So a run of the default length is
/// judged exactly as if it were kept.
const FEWEST_DRAWS: usize = 1024;
const FEWEST_NUMBERS: usize = 1 << 17;

/// Every draw at first; then every second one, every fourth and so on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sketch {
    pub(crate) schema: Schema,
    seen: u64,
    /// For each draw held, what cut the trajectory that left it.
    pub(crate) cuts: Vec<Option<Cut>>,
    rows: Numbers,
}

/// Stored as their bytes, which is exact for NaN too, and half as long as their digits.
#[derive(Clone, Debug, Default)]
struct Numbers(Vec<f64>);

impl PartialEq for Numbers {
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().map(|x| x.to_bits()).eq(other.0.iter().map(|x| x.to_bits()))
    }
}

impl Serialize for Numbers {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        STANDARD.encode(self.0.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Numbers {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = STANDARD.decode(String::deserialize(deserializer)?).map_err(D::Error::custom)?;
        Ok(Self(bytes.as_chunks().0.iter().copied().map(f64::from_le_bytes).collect()))
    }
}

impl Sketch {
    /// Of these columns.
    pub fn new(schema: Schema) -> Self {
        Self { schema, ..Self::default() }
    }

    /// Its columns.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    fn width(&self) -> usize {
        self.schema.names.len()
    }

    /// One draw in so many is held.
    pub(crate) fn stride(&self) -> u64 {
        let room = (FEWEST_NUMBERS / self.width().max(1)).max(FEWEST_DRAWS);
        self.seen.div_ceil(room as u64).next_power_of_two()
    }

    /// Whether its lists have the lengths that they should, as they may not after it has been stored.
    pub fn is_sound(&self) -> bool {
        let held = self.seen.div_ceil(self.stride()) as usize;
        self.schema.kinds.len() == self.width() && self.rows.0.len() == held * self.width()
    }

    /// Takes in a draw, and what cut the trajectory that led to it.
    pub fn push(&mut self, cut: Option<Cut>, values: impl Iterator<Item = f64>) {
        if self.width() == 0 {
            return;
        }
        let (width, place, before) = (self.width(), self.seen, self.stride());
        if place > 0 && (place - 1).is_multiple_of(before) {
            self.cuts.push(cut);
        }
        self.seen += 1;
        if self.stride() > before {
            self.rows.0 = self.rows.0.chunks(width).step_by(2).flatten().copied().collect();
            self.cuts = self.cuts.iter().step_by(2).copied().collect();
        }
        if place.is_multiple_of(self.stride()) {
            self.rows.0.extend(values);
        }
    }

    pub(crate) fn column(&self, place: usize) -> Vec<f64> {
        self.rows.0.iter().skip(place).step_by(self.width()).copied().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Role;

    #[test]
    fn it_holds_evenly_spaced_draws_with_the_cuts_that_left_them() {
        // With room for an even number of draws, and for an odd one.
        for width in [200, 127] {
            let mut sketch =
                Sketch::new(Schema::new((0..width).map(|at| (at.to_string(), (Role::Parameter, false)))));
            for draw in 0..5000 {
                let cut = (draw % 3 == 1).then_some(Cut::Diverged);
                sketch.push(cut, std::iter::repeat_n(f64::from(draw), width));
                assert!(sketch.is_sound());
            }
            assert_eq!(sketch.column(7), Vec::from_iter((0..5000).step_by(8).map(f64::from)));
            assert!(
                sketch.cuts.iter().map(Option::is_some).eq((0..5000).step_by(8).map(|draw| draw % 3 == 0))
            );
            assert_eq!(
                serde_json::from_str::<Sketch>(&serde_json::to_string(&sketch).unwrap()).unwrap(),
                sketch
            );
        }
    }
}
