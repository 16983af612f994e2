//! What is timed, who runs it, and the ratios asked for.

use Implementation::{Blackjax, BlackjaxTuned, Mici, Ours, OursTuned};

/// A law to sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Target {
    /// The double well with its diffusion.
    Well,
    /// The ring with the anisotropic diffusion.
    Ring,
    /// Logistic regression with 1,000 rows and 25 coefficients.
    Logistic,
    /// The surface of a torus under V = |q|²/2.
    Torus,
    /// A freely jointed chain of this many rigid bonds.
    Bonds(usize),
}

/// HMC with the target's own metric and nothing to tune.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub(super) struct Path {
    pub step_size: f64,
    pub steps: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Implementation {
    Ours,
    OursTuned,
    Mici,
    Blackjax,
    BlackjaxTuned,
}

impl Implementation {
    pub fn name(self) -> &'static str {
        match self {
            Ours => "ours",
            OursTuned => "ours-tuned",
            Mici => "mici",
            Blackjax => "blackjax",
            BlackjaxTuned => "blackjax-tuned",
        }
    }

    pub fn is_ours(self) -> bool {
        matches!(self, Ours | OursTuned)
    }

    /// How it is set up, for the report.
    pub fn settings(self) -> &'static str {
        match self {
            Ours => {
                "Checked Störmer–Verlet steps, hand-written derivatives, lanes for 256 \
                 chains, and `Newton::default()` (1e-12, with a check to 1e-6). Constraints take RATTLE steps; \
                 the bonds come from a closure, and use `Anderson::default()`."
            }
            OursTuned => {
                "Hand-written derivatives, and solves to 1e-6. Newton's method, or \
                 Anderson's for the Fisher metric and the bonds."
            }
            Mici => {
                "Mici 0.4.1, checked implicit leapfrog at half the step size (it advances by twice its \
                 `step_size`), hand-written derivatives. Its defaults: fixed-point solves to 1e-9 and a \
                 check to 2e-8, in the maximum norm. On the torus: its checked constrained leapfrog, with \
                 its default Newton projection to 1e-9."
            }
            Blackjax => {
                "BlackJAX 1.7.1 `rmhmc` given the metric as a function, float64, one compiled loop, `vmap` \
                 over chains. Its defaults: implicit midpoint, fixed-point solves to 1e-6 in the maximum \
                 norm, no check."
            }
            BlackjaxTuned => {
                "As `blackjax`, with an XLA option that compiles larger loops as one kernel, and the ring's \
                 kinetic energy and momentum draw in closed form, so that nothing is factorised."
            }
        }
    }
}

#[derive(Debug)]
pub(super) struct Case {
    pub name: &'static str,
    pub target: Target,
    pub path: Path,
    pub chains: usize,
    /// Each peer, with the transitions per chain that take it a second or two.
    pub peers: &'static [(Implementation, usize)],
    /// (ours, peer, the least that the peer's cost over ours may be).
    pub required: &'static [(Implementation, Implementation, f64)],
}

const WELL: Path = Path { step_size: 0.145, steps: 1 };
const RING: Path = Path { step_size: 0.1723, steps: 1 };
const BONDS: Path = Path { step_size: 0.05, steps: 10 };

/// Two cases of one path, and the most that the second may cost over the first.
pub(super) const GROWTH: (&str, &str, f64) = ("bonds-100", "bonds-1000", 15.0);

pub(super) const CASES: [Case; 8] = [
    Case {
        name: "well-one-chain",
        target: Target::Well,
        path: WELL,
        chains: 1,
        peers: &[(Blackjax, 200_000), (BlackjaxTuned, 400_000), (Mici, 600)],
        required: &[(Ours, Blackjax, 4.0), (Ours, Mici, 1500.0)],
    },
    Case {
        name: "well-many-chains",
        target: Target::Well,
        path: WELL,
        chains: 256,
        peers: &[(Blackjax, 800), (BlackjaxTuned, 800)],
        required: &[(Ours, Blackjax, 15.0)],
    },
    Case {
        name: "ring-one-chain",
        target: Target::Ring,
        path: RING,
        chains: 1,
        peers: &[(Blackjax, 6000), (BlackjaxTuned, 200_000), (Mici, 200)],
        required: &[(Ours, Blackjax, 150.0), (Ours, Mici, 5000.0)],
    },
    Case {
        name: "ring-many-chains",
        target: Target::Ring,
        path: RING,
        chains: 256,
        peers: &[(Blackjax, 50), (BlackjaxTuned, 800)],
        required: &[(Ours, Blackjax, 250.0)],
    },
    Case {
        name: "logistic-fisher",
        target: Target::Logistic,
        path: Path { step_size: 0.5, steps: 6 },
        chains: 1,
        peers: &[(Blackjax, 60), (Mici, 40)],
        required: &[(Ours, Blackjax, 3.0), (Ours, Mici, 8.0)],
    },
    Case {
        name: "torus-one-chain",
        target: Target::Torus,
        path: Path { step_size: 0.3, steps: 1 },
        chains: 1,
        peers: &[(Mici, 1500)],
        required: &[(Ours, Mici, 500.0)],
    },
    Case { name: "bonds-100", target: Target::Bonds(100), path: BONDS, chains: 1, peers: &[], required: &[] },
    Case {
        name: "bonds-1000",
        target: Target::Bonds(1000),
        path: BONDS,
        chains: 1,
        peers: &[],
        required: &[],
    },
];
