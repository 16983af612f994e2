#![doc = include_str!("../README.md")]

mod chain;
mod counts;
mod divergence;
mod ghmala;
mod hmc;
mod mala;
mod nuts;
mod proposal;
mod refresh;
mod streams;

pub use chain::{Chain, Transition};
pub use counts::Counts;
pub use ghmala::{Ghmala, GhmalaChain};
pub use hmc::{Ghmc, Hmc, HmcChain};
pub use mala::{Mala, MalaChain};
pub use nuts::{Nuts, NutsChain};
pub use proposal::TestOrder;
pub use refresh::{ExactOu, FullRefresh, MalaRefresh, MidpointOu, Refresh};
pub use streams::Streams;
