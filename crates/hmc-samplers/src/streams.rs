//! One random stream per chain.

use hmc_core::{Error, Real, vectorised_in};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Dxsm;
use serde::{Deserialize, Serialize};

/// The generators of `T::WIDTH` consecutive chains. Chain k's depends on the seed and k alone.
///
/// To resume exactly, store them in a format that keeps 128-bit integers and every bit of a float:
/// with `serde_json`, turn on `float_roundtrip` and do not go through `Value`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored", bound = "T: Real")]
pub struct Streams<T = f64> {
    generators: Vec<Pcg64Dxsm>,
    spare: Option<T>,
}

/// SplitMix64's output function, a bijection that spreads every bit.
fn mix(word: u64) -> u64 {
    let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ (word >> 31)
}

/// PCG streams that differ only in their increment or offset are correlated, so every byte of the
/// seed depends on both numbers. Feistel rounds keep distinct pairs distinct.
fn generator(seed: u64, chain: u64) -> Pcg64Dxsm {
    let (mut left, mut right) = (mix(seed), chain);
    let mut next = || {
        (left, right) = (right, left ^ mix(right));
        right
    };
    next();
    next();
    let mut bytes = [0; 32];
    for word in bytes.chunks_exact_mut(8) {
        word.copy_from_slice(&next().to_le_bytes());
    }
    Pcg64Dxsm::from_seed(bytes)
}

impl<T: Real> Streams<T> {
    /// The streams of the chains numbered from `first_chain`.
    pub fn new(seed: u64, first_chain: u64) -> Self {
        let generators = (0..T::WIDTH as u64).map(|lane| generator(seed, first_chain.wrapping_add(lane)));
        Self { generators: generators.collect(), spare: None }
    }

    #[inline(always)]
    fn draw(&mut self, mut draw: impl FnMut(&mut Pcg64Dxsm) -> f64) -> T {
        let generators = &mut self.generators[..T::WIDTH];
        T::from_fn(|lane| draw(&mut generators[lane]))
    }

    /// A uniform draw from [0, 1) for each chain.
    #[inline(always)]
    pub fn uniform(&mut self) -> T {
        self.draw(|generator| generator.random())
    }

    /// A standard normal draw for each chain. The method, and so the draws, depend on the width.
    #[inline(always)]
    pub fn normal(&mut self) -> T {
        if T::WIDTH == 1 {
            return self.draw(|generator| generator.sample(StandardNormal));
        }
        self.spare.take().unwrap_or_else(|| self.box_muller())
    }

    /// Unlike the ziggurat, this has no branch, so it runs in all lanes at once.
    fn box_muller(&mut self) -> T {
        vectorised_in::<T, _>(
            #[inline(always)]
            || {
                let radius = ((T::ONE - self.uniform()).ln() * -2.0).sqrt();
                let (sin, cos) = (self.uniform() * std::f64::consts::TAU).sin_cos();
                self.spare = Some(radius * sin);
                radius * cos
            },
        )
    }

    /// Standard normal draws for each chain.
    #[inline(always)]
    pub(crate) fn fill_normal(&mut self, out: &mut [T]) {
        for value in out {
            *value = self.normal();
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    generators: Vec<Pcg64Dxsm>,
    spare_normals: Option<Vec<f64>>,
}

impl<T: Real> TryFrom<Stored> for Streams<T> {
    type Error = Error;

    fn try_from(Stored { generators, spare_normals }: Stored) -> Result<Self, Error> {
        Error::unless_length("the list of generators", generators.len(), T::WIDTH)?;
        Error::unless_length(
            "the list of spare draws",
            spare_normals.as_ref().map_or(T::WIDTH, Vec::len),
            T::WIDTH,
        )?;
        // Deserialising skips this invariant, and a generator stuck at zero would hang a normal draw.
        if generators.iter().any(|each| *each != Pcg64Dxsm::from_state(each.state(), each.stream())) {
            return Err(Error::setting("a generator's increment", "even", "odd"));
        }
        Ok(Self { generators, spare: spare_normals.map(|values| T::from_fn(|lane| values[lane])) })
    }
}

impl<T: Real> From<Streams<T>> for Stored {
    fn from(Streams { generators, spare }: Streams<T>) -> Self {
        Self {
            generators,
            spare_normals: spare.map(|value| (0..T::WIDTH).map(|lane| value.lane(lane)).collect()),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use hmc_core::Lanes;

    use super::*;

    #[test]
    fn a_chain_draws_the_same_numbers_in_any_lane() {
        let (mut first, mut pack) = (Streams::<Lanes>::new(7, 5), Streams::<Lanes>::new(7, 2));
        for _ in 0..1000 {
            assert_eq!(first.normal().lane(0), pack.normal().lane(3));
            assert_eq!(first.uniform().lane(0), pack.uniform().lane(3));
        }
    }

    #[test]
    fn neighbouring_seeds_and_chains_give_different_streams() {
        let first = |index: u64| Streams::<f64>::new(index / 64, index % 64).uniform().to_bits();
        assert_eq!((0..4096).map(first).collect::<HashSet<_>>().len(), 4096);
    }
}
