//! The numbers that govern the choice of a geometry. They were tuned on two thirds of posteriordb's models.

/// A *misfit* is 1/corr(x, ∇V)² in a chart's coordinate x: one for an independent Gaussian.
#[derive(Clone, Copy, Debug)]
pub(super) struct Settings {
    /// Below this misfit a chart has made the target Gaussian, and nothing could do better.
    pub(super) gaussian_misfit: f64,
    /// Above this misfit, or this many iterations for an effective draw, a window cannot tell how slow a kernel is.
    pub(super) unmixed: f64,
    /// Divergences count against a kernel once it aims for this acceptance.
    pub(super) cautious_acceptance: f64,
    /// And only if it takes more iterations than this for an effective draw. Otherwise they come from a stiff spot,
    /// which subdivided steps will pass.
    pub(super) slow: f64,
    /// What each unit of heat adds to those iterations, and the most that each unit of misfit lets it add.
    pub(super) energy_slowness: (f64, f64),
    /// Implicit steps that fail in over this share of trajectories close off a region, however quickly the chain moves
    /// in the rest.
    pub(super) most_failures: f64,
    /// The steps that an effective draw takes at best, and the power of the misfit with which they grow.
    pub(super) fewest_steps: f64,
    pub(super) misfit_power: f64,
    /// The least that a conditional step costs, and what a checked one under SoftAbs does, in constant ones.
    pub(super) conditional_price: f64,
    pub(super) implicit_price: f64,
    /// Expanding a model's graph costs this many steps.
    pub(super) analysis_price: f64,
    /// A run must reach this many standard deviations into each tail of a scale.
    pub(super) tail: f64,
    /// Analysis and trials may cost as much as this many draws: a quarter of the usual run.
    pub(super) budget: f64,
    /// Or this much work, for which nobody waits, if the running kernel's cost is unbounded. SoftAbs gets no more, as
    /// its price is a guess that a densely coupled model exceeds tenfold.
    pub(super) trivial_work: f64,
}

pub(super) const SETTINGS: Settings = Settings {
    gaussian_misfit: 1.2,
    unmixed: 22.0,
    cautious_acceptance: 0.96,
    slow: 5.0,
    energy_slowness: (4.0, 1.5),
    most_failures: 0.25,
    fewest_steps: 3.0,
    misfit_power: 1.5,
    conditional_price: 1.5,
    implicit_price: 25.0,
    analysis_price: 1000.0,
    tail: 2.5,
    budget: 1000.0,
    trivial_work: 2e8,
};
