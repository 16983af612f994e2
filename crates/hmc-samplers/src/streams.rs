//! One random stream per chain.

use std::marker::PhantomData;

use hmc_core::Real;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Dxsm;
use serde::{Deserialize, Serialize};

/// The generators of `T::WIDTH` consecutive chains. Chain k's depends on the seed and k alone.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored", bound = "T: Real")]
pub struct Streams<T = f64> {
    generators: Vec<Pcg64Dxsm>,
    width: PhantomData<T>,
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
        Self { generators: generators.collect(), width: PhantomData }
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

    /// A standard normal draw for each chain.
    #[inline]
    pub fn normal(&mut self) -> T {
        self.draw(|generator| generator.sample(StandardNormal))
    }

    /// Standard normal draws for each chain.
    #[inline(always)]
    pub(crate) fn fill_normal(&mut self, out: &mut [T]) {
        for value in out {
            *value = self.normal();
        }
    }

    /// The generator of one lane, for draws that only some of the chains make.
    pub fn generator(&mut self, lane: usize) -> &mut impl rand::Rng {
        &mut self.generators[lane]
    }
}

#[derive(Serialize, Deserialize)]
struct Stored(Vec<Pcg64Dxsm>);

impl<T: Real> TryFrom<Stored> for Streams<T> {
    type Error = hmc_core::Error;

    fn try_from(Stored(generators): Stored) -> Result<Self, Self::Error> {
        hmc_core::Error::unless_length("the list of generators", generators.len(), T::WIDTH)?;
        Ok(Self { generators, width: PhantomData })
    }
}

impl<T> From<Streams<T>> for Stored {
    fn from(streams: Streams<T>) -> Self {
        Self(streams.generators)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use hmc_core::Lanes;

    use super::*;

    #[test]
    fn a_chain_draws_the_same_numbers_alone_and_in_any_lane() {
        let (mut alone, mut pack) = (Streams::<f64>::new(7, 5), Streams::<Lanes>::new(7, 2));
        for _ in 0..1000 {
            assert_eq!(alone.normal(), pack.normal().lane(3));
            assert_eq!(alone.uniform(), pack.uniform().lane(3));
        }
    }

    #[test]
    fn neighbouring_seeds_and_chains_give_different_streams() {
        let first = |index: u64| Streams::<f64>::new(index / 64, index % 64).uniform().to_bits();
        assert_eq!((0..4096).map(first).collect::<HashSet<_>>().len(), 4096);
    }
}
