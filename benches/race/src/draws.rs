//! What every entrant hands back.

pub const CHAINS: u64 = 4;
pub const DRAWS: u64 = 1000;

/// What a gradient may be taken for. The pilot's include its trials, and a dropped attempt's count as draws'.
pub const PURPOSES: [&str; 4] = ["starts", "pilot", "warm_up", "draws"];

pub type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

/// The draws after warm-up, on the user's scale.
#[derive(Default)]
pub struct Draws {
    pub seconds: f64,
    pub names: Vec<String>,
    /// By name, chain and draw.
    pub columns: Vec<Vec<Vec<f64>>>,
    /// The trajectories whose energy blew up, or that met a step that was not finite.
    pub divergences: u64,
    /// Those that met a step that did not return, or was not solved. Only ours checks.
    pub not_returned: u64,
    /// The steps of all the trajectories after warm-up.
    pub steps: u64,
    /// Every gradient, by its [`PURPOSES`]. CmdStan does not tell.
    pub gradients: [u64; PURPOSES.len()],
    /// Whether the sampler told its user not to trust the draws. Only ours has warnings.
    pub warned: bool,
    /// What the sampler says of the run.
    pub note: String,
}

impl Draws {
    pub fn new(names: &[String]) -> Self {
        let columns = vec![vec![Vec::new(); CHAINS as usize]; names.len()];
        Self { names: names.to_vec(), columns, ..Self::default() }
    }

    pub fn push(&mut self, chain: u64, row: impl Iterator<Item = f64>) {
        self.columns.iter_mut().zip(row).for_each(|(column, x)| column[chain as usize].push(x));
    }

    pub fn column(&self, name: &str) -> Option<&[Vec<f64>]> {
        Some(&self.columns[self.names.iter().position(|each| each == name)?])
    }
}
