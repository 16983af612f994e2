//! The tuned numbers of warm-up, each with the reason for its rule. They were tuned on posteriordb and on the calibration,
//! and a rule is here only if switching it off made one of those, or a test, worse.
//!
//! *Work* is counted in scalar operations, of which a core does about 10⁹ a second. A *misfit* is 1/corr(x, ∇V)² in a
//! chart's coordinate x: one for an independent Gaussian. *Slowness* is the iterations for one effective draw.

macro_rules! rules {
    ($($(#[$reason:meta])* $name:ident: $kind:ty = $value:expr;)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct Rules {
            $($(#[$reason])* pub(crate) $name: $kind,)*
        }

        pub(crate) const RULES: Rules = Rules { $($name: $value,)* };
    };
}

rules! {
    // What things may cost.

    /// The draws of a usual chain. Analysis and trials may cost as much, and a chain judges no more of its own.
    usual_draws: u64 = 1000;
    /// Nobody notices the first work, or minds the second. Four chains do the third in a couple of seconds, which anyone
    /// will wait for a right answer.
    unnoticed_work: f64 = 5e6;
    brief_work: f64 = 2e7;
    patient_work: f64 = 4e8;
    /// Expanding a model's graph costs this many steps.
    analysis_price: f64 = 1000.0;

    // Starts and scouts.

    /// A mode that is lighter than another by this, in the logarithm, would get no draw.
    negligible: f64 = 12.0;
    /// Scouts take a tenth of the gradients of the shortest run, and never more than three such runs have.
    scouting_gradients: f64 = 1500.0;
    most_scouting_gradients: f64 = 45_000.0;
    /// Each further mode allows them so many times as many, and calls for so many climbs that find no other.
    encouragement: f64 = 4.0;
    /// They stop after this many climbs for each mode in which nothing new was found.
    quiet_climbs: usize = 24;
    /// A climb has at most so many rounds, each of so many steps of L-BFGS.
    climbs: usize = 8;
    descent_steps: u32 = 30;
    /// A first descent is pulled to the origin with this force, so that it does not run out along a ridge that levels off.
    tether: f64 = 1.2;
    /// Up to this dimension the Hessian is taken from differences, over this share of each scale.
    most_probed: usize = 64;
    probe: f64 = 0.1;
    /// Scouts give up where an ODE takes this many times its usual steps.
    impatience: u64 = 8;
    /// Random points lie up to this far from the origin. Scans, and points about a mode, go out so many doublings of its
    /// width.
    widest: f64 = 100.0;
    octaves: usize = 14;
    /// The points on a line between two summits, and on a finer scan for each one of a coarser.
    line_points: usize = 8;
    /// With more modes than this, the chains do not jump.
    most_modes: usize = 64;
    /// A density that levels off behind a lower barrier than this is warned of.
    plateau_barrier: f64 = 50.0;
    /// If this share of a pilot's trajectories tries to leave its mode, the chains need no jump to do so.
    most_leaving: f64 = 0.1;
    /// The degrees of freedom of the laws that share the space out among the modes. A far tail goes to the widest.
    region_freedom: f64 = 8.0;

    // Windows.

    /// That of refining a chart, of judging SoftAbs, and of fitting a mode's chart. Half of it settles a step size, or
    /// refines a chart that has made the target Gaussian.
    window: u64 = 100;
    /// A chart is learned in so many windows, of which the first has this length and paths of so many doublings. A poor
    /// metric learns as much from short ones.
    learning_windows: usize = 4;
    first_window: u64 = 10;
    first_depth: u32 = 4;
    /// A shorter warm-up shortens every window, and SoftAbs needs no longer one.
    full_warmup: u64 = 300;
    /// A chain that is given the pilot's kernel has the time of so many effective draws to come in from its start.
    arrival: f64 = 15.0;
    /// Fewer draws say nothing of a metric.
    fewest_draws: usize = 4;
    /// A wall confines the draws with no gradient to show for it, so a scale is at most this many times their spread.
    reach: f64 = 4.0;
    /// A fit may cost as much as so many steps, if an effective draw takes so many. The longer the paths, the more a
    /// better metric can save.
    fit_steps: f64 = 600.0;
    usual_steps: f64 = 16.0;

    // The choice of a geometry.

    /// Below this misfit a chart has made the target Gaussian.
    gaussian_misfit: f64 = 1.2;
    /// With a greater slowness R-hat is often above 1.01, and divergences are not those of a mere stiff spot.
    slow: f64 = 4.0;
    /// Above this misfit or slowness, a window cannot tell how slow a kernel is.
    unmixed: f64 = 22.0;
    /// Implicit steps that fail in over this share of trajectories close off a region, however quickly the chain moves
    /// in the rest.
    most_failures: f64 = 0.25;
    /// The steps that an effective draw takes at best, and the power of the misfit with which they grow.
    fewest_steps: f64 = 3.0;
    misfit_power: f64 = 1.5;
    /// The least that a conditional step costs, and what a checked one under SoftAbs does, in constant ones.
    conditional_price: f64 = 1.5;
    implicit_price: f64 = 25.0;
    /// A trial of a chart for necks needs no prediction if it costs under this share of a chain: draws that have not
    /// mixed may condemn the very chart that would mix.
    small_bet: f64 = 0.05;
    /// A run must reach this many standard deviations into each tail of a scale. So many draws are moved there.
    tail: f64 = 2.5;
    tail_draws: usize = 6;
    /// With more scales than this, none is warped: each warp takes about forty gradients to make.
    most_warps: usize = 24;

    // Paths.

    /// A little over a quarter of a standard normal's period. Draws then alternate slightly about the mean, which makes up
    /// for rejections and costs their squares next to nothing.
    gaussian_duration: f64 = 1.7;
    /// The default sampler's step is exact for a standard normal, and two of this size are enough. One of twice the size is
    /// rejected too often to pay.
    largest_harmonic_step: f64 = 0.9;
    /// In a fitted chart, a coordinate's standard deviation is the fourth root of its misfit. Slow directions are wider.
    width_power: f64 = 0.3;
    /// Durations lie within this share of their mean, or half of it for a Gaussian, which has one period.
    jitter: f64 = 0.45;
    /// A tail that falls by no higher a power than this, so many widths out, gets NUTS. One duration would seldom enter it,
    /// and understate the error of its quantiles.
    largest_power: f64 = 8.0;
    far: f64 = 10.0;
    /// The acceptances to aim for: the first under a poor fit, and each next after divergences under the one before.
    caution: &'static [f64] = &[0.9, 0.96, 0.985];
    /// Warm-up gives a draw the transitions that bring its slowness down to this, which spares most chains a second attempt.
    /// A run that outlasts patience is only kept from being slow.
    aimed_slowness: f64 = 2.8;

    // Polytopes.

    /// The barrier is scaled so that a slow variable crosses its spread in this time, as a logistic law does. That sets how
    /// long the momentum lasts. An iteration of warm-up takes one such time, and a draw so many.
    crossing: f64 = 2.0;
    crossings_for_a_draw: f64 = 3.0;
    /// Windows of the first length follow each other until no scale is wrong by the first factor, which their noise
    /// does not reach. Then come those of the second, until none is wrong by the second.
    barrier_windows: [u64; 2] = [25, 200];
    barrier_changes: [f64; 2] = [10.0, 3.0];

    // Mending.

    /// A chain judges itself by the means of batches of so many draws, each clipped at so many times its mean distance
    /// from its centre.
    batch: u64 = 10;
    clipping: f64 = 4.0;
    /// Going again may cost so many times the first attempt.
    mending_factor: f64 = 3.0;
    /// A draw of more steps than this is near the longest trajectory, and would be warned of as one.
    most_steps: f64 = 512.0;
}
