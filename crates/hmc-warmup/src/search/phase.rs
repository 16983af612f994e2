//! The phases of the search, and the one function that leads from each to the next.

use serde::{Deserialize, Serialize};

/// What the current window is for.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Phase {
    /// Learning a chart from short paths, with so many windows closed.
    Learning(usize),
    /// Improving it and watching for divergences, with so many windows closed.
    Refining(usize),
    /// SoftAbs's own warm-up, of this many iterations.
    Implicit(u64),
    /// The window that judges SoftAbs.
    Judging,
    /// Coming in from the start, under the pilot's kernel.
    Arriving,
    /// Tuning the step size alone.
    Settling,
    Ended,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Event {
    /// A window has closed, on a kernel that has yet to beat another or not.
    Closed { is_on_trial: bool },
    /// Another chart has been made from the draws in hand.
    Charted,
    /// The pilot's kernel has been taken over.
    Taught,
    /// SoftAbs begins, with a warm-up of this many iterations.
    Unfolded(u64),
    /// The running kernel has been learned, or has won its trial, or has been gone back to.
    Learned { has_chart: bool },
    /// Nothing is left to improve or to choose, or there is no room for it, with so many iterations left.
    Finished { left: u64 },
}

impl Phase {
    pub(super) fn after(self, event: Event) -> Self {
        match (self, event) {
            // A chart that starts from draws skips the first window.
            (_, Event::Charted) => Self::Learning(1),
            (_, Event::Taught) | (Self::Arriving, Event::Closed { .. }) => Self::Arriving,
            (_, Event::Unfolded(iterations)) => Self::Implicit(iterations),
            (_, Event::Learned { has_chart: true }) => Self::Refining(0),
            (_, Event::Learned { has_chart: false } | Event::Finished { left: 0 }) | (Self::Ended, _) => {
                Self::Ended
            }
            (_, Event::Finished { .. }) => Self::Settling,
            (Self::Learning(closed), Event::Closed { .. }) => Self::Learning(closed + 1),
            (Self::Refining(closed), Event::Closed { .. }) => Self::Refining(closed + 1),
            (Self::Implicit(_) | Self::Judging, Event::Closed { is_on_trial: true }) => Self::Judging,
            (Self::Implicit(_) | Self::Judging | Self::Settling, Event::Closed { .. }) => Self::Ended,
        }
    }

    pub(super) fn is_learning(self) -> bool {
        matches!(self, Self::Learning(_))
    }

    pub(super) fn is_implicit(self) -> bool {
        matches!(self, Self::Implicit(_) | Self::Judging)
    }

    /// Whether the kernel changes so little now that the draws of earlier windows count as its own.
    pub(super) fn is_steady(self) -> bool {
        matches!(self, Self::Refining(2..))
    }

    pub(super) fn is_over(self) -> bool {
        matches!(self, Self::Settling | Self::Ended)
    }
}

#[cfg(test)]
mod tests {
    use super::Event::{Charted, Closed, Finished, Learned, Unfolded};
    use super::Phase::{Ended, Implicit, Judging, Learning, Refining, Settling};

    #[test]
    fn a_search_with_two_trials_goes_through_every_phase() {
        let (plain, trial) = (Closed { is_on_trial: false }, Closed { is_on_trial: true });
        let story = [
            (plain, Learning(1)),
            (plain, Learning(2)),
            (Charted, Learning(1)),
            (trial, Learning(2)),
            (Learned { has_chart: true }, Refining(0)),
            (plain, Refining(1)),
            (Unfolded(200), Implicit(200)),
            (trial, Judging),
            (Learned { has_chart: true }, Refining(0)),
            (Finished { left: 50 }, Settling),
            (plain, Ended),
            (Finished { left: 9 }, Ended),
        ];
        story.into_iter().fold(Learning(0), |phase, (event, next)| {
            assert_eq!(phase.after(event), next);
            next
        });
        assert_eq!(Implicit(200).after(plain), Ended);
    }
}
