//! What to do about a warning or an error, as a value that each front end words in its own terms.

/// A change that a user can make to a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs)]
pub enum Setting {
    Resume,
    MoreDraws,
    LongerWarmup,
    HigherAcceptance,
    SmallerStep,
    DeeperTrees,
    OtherStart,
    HigherFloor,
    ChosenMetric,
}

/// A front end's name for the means of making a change, or `None` if it has none.
pub type Terms = fn(Setting) -> Option<&'static str>;

impl Setting {
    /// The [`Terms`] of `Sampler`.
    pub fn in_rust(self) -> Option<&'static str> {
        Some(match self {
            Self::Resume => "resuming",
            Self::MoreDraws => "with_draws",
            Self::LongerWarmup => "with_warmup",
            Self::HigherAcceptance => "with_target_acceptance",
            Self::SmallerStep => "with_step_size",
            Self::DeeperTrees => "with_nuts",
            Self::OtherStart => "with_initial",
            Self::HigherFloor => "with_relative_floor",
            Self::ChosenMetric => "Sampler::new",
        })
    }

    fn action(self) -> &'static str {
        match self {
            Self::Resume => "resume the run, if it has an output folder,",
            Self::MoreDraws => "ask for more draws",
            Self::LongerWarmup => "warm up for longer",
            Self::HigherAcceptance => "raise the target acceptance",
            Self::SmallerStep => "take a smaller step",
            Self::DeeperTrees => "allow longer trajectories",
            Self::OtherStart => "give a start",
            Self::HigherFloor => "under SoftAbs, raise the floor",
            Self::ChosenMetric => "if you set a metric, leave the choice to warm-up",
        }
    }
}

/// One thing to try.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Running again with this change.
    Set(Setting),
    /// Something else, such as a change to the model, as a clause that suits every front end.
    Advice(String),
}

impl Remedy {
    /// As a clause, unless the front end with these `terms` cannot do it.
    pub fn worded(&self, terms: Terms) -> Option<String> {
        match self {
            Self::Set(setting) => Some(format!("{} with `{}`", setting.action(), terms(*setting)?)),
            Self::Advice(advice) => Some(advice.clone()),
        }
    }
}

/// Those that a front end can do, as a sentence that follows another.
pub(crate) fn sentence(remedies: &[Remedy], terms: Terms) -> String {
    let clauses = remedies.iter().filter_map(|remedy| remedy.worded(terms)).collect::<Vec<_>>().join("; or ");
    let mut letters = clauses.chars();
    letters.next().map_or(String::new(), |first| format!(" {}{}.", first.to_uppercase(), letters.as_str()))
}
