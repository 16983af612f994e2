//! What every entrant hands back.

pub const CHAINS: u64 = 4;
pub const DRAWS: u64 = 1000;

pub type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

/// The draws after warm-up, on the user's scale.
#[derive(Default)]
pub struct Draws {
    pub seconds: f64,
    pub names: Vec<String>,
    /// By name, chain and draw.
    pub columns: Vec<Vec<Vec<f64>>>,
    pub divergences: u64,
    /// The steps of all the trajectories after warm-up.
    pub steps: u64,
    /// Whether the sampler told its user not to trust the draws. Only ours has warnings.
    pub warned: bool,
    /// What the sampler says of the run.
    pub note: String,
}

impl Draws {
    pub fn column(&self, name: &str) -> Option<&[Vec<f64>]> {
        Some(&self.columns[self.names.iter().position(|each| each == name)?])
    }
}
