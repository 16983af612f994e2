#![doc = include_str!("../README.md")]

mod autocorrelation;
mod error;
mod estimators;
mod fourier;
mod halves;
mod histogram;
mod moments;
#[cfg(feature = "plots")]
mod plots;
mod ranks;
mod running;
mod squares;
mod summary;
mod table;
mod text;

pub use error::Error;
pub use estimators::{e_bfmi, ess_bulk, ess_tail, mcse_mean, quantile, r_hat};
pub use histogram::Histogram;
pub use moments::Moments;
#[cfg(feature = "plots")]
pub use plots::{histogram_plot, interval_plot, rank_plot, scatter_plot, trace_plot};
pub use running::RunningStatistics;
pub use summary::Summary;
pub use table::Table;
