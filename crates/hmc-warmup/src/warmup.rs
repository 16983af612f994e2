//! Which learner serves which kind of metric, and how it is stored.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use hmc_core::Error;
use serde::{Deserialize, Serialize};

use crate::barrier::{self, Weighing};
use crate::modes::Itinerary;
use crate::search::{self, Blueprint, Search};
use crate::windows::{self, Adaptation, Windows};
use crate::{Brief, Chart, Learned, Learner, Learns, Patch, Start, Tour};

/// A learner's state in a checkpoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Stored {
    /// Of a metric of a given kind.
    #[serde(rename = "adaptation")]
    Windows(Adaptation),
    /// Of the search among charts and SoftAbs.
    #[serde(rename = "search")]
    Search(Box<search::State>),
    /// Of a chain that visits several modes.
    #[serde(rename = "tour")]
    Tour(Box<Itinerary>),
    /// Of a polytope's barrier.
    #[serde(rename = "barrier")]
    Barrier(Box<barrier::State>),
}

impl Stored {
    pub(crate) fn blueprint(&self) -> Option<Blueprint> {
        if let Self::Search(state) = self { Some(state.blueprint.clone()) } else { None }
    }
}

enum Way<'a> {
    Windows(Box<Windows<'a>>),
    Search(Box<Search<'a>>),
    Tour(Box<Tour<'a>>),
    Barrier(Box<Weighing<'a>>),
}

/// The warm-up of one chain. It derefs to its [`Learner`].
pub struct Warmup<'a>(Way<'a>);

impl Learns {
    /// A metric of this kind before anything is known.
    pub fn initial(self, dimension: usize) -> Result<Learned, Error> {
        Ok(if self.uses_charts() {
            Learned::Chart(Arc::new(Chart::identity(dimension)))
        } else {
            Learned::Entries(windows::initial(self, &vec![1.0; dimension])?)
        })
    }
}

impl<'a> Warmup<'a> {
    /// For a chain at `start`; and that position in the coordinates of its first kernel. If there is a choice, the
    /// chain that `leads` makes it.
    pub fn begin(brief: Brief<'a>, start: &Start, leads: bool) -> Result<(Self, Vec<f64>), Error> {
        if brief.learns.uses_charts() {
            let (search, position) = Search::new(brief, &start.0, leads)?;
            return Ok((Self(Way::Search(Box::new(search))), position));
        }
        if let Some(interior) = brief.interior {
            let learner = Weighing::new(brief, interior, start.position());
            return Ok((Self(Way::Barrier(Box::new(learner))), start.position().to_vec()));
        }
        // A step size that the user gives is in the model's own units, until a window has closed.
        let ones = vec![1.0; start.position().len()];
        let scales = if brief.step_size.is_some() { &ones } else { &start.0.scales };
        Ok((Self(Way::Windows(Box::new(Windows::new(brief, scales)?))), start.position().to_vec()))
    }

    /// For a chain that visits these modes, with its number and a seed of its own; and its first position, in the model's
    /// coordinates. That is in the mode of its start, if one was `given`.
    pub fn touring(
        brief: Brief<'a>,
        patches: &[Patch],
        chain: (u64, u64),
        given: Option<&[f64]>,
    ) -> Option<(Self, Vec<f64>)> {
        Tour::begin(brief, patches, chain, given)
            .map(|(tour, position)| (Self(Way::Tour(Box::new(tour))), position))
    }

    /// If it visits several modes.
    pub fn tour(&mut self) -> Option<&mut Tour<'a>> {
        if let Way::Tour(tour) = &mut self.0 { Some(tour) } else { None }
    }

    /// What was stored, unless it does not fit this target.
    pub fn resume(mut brief: Brief<'a>, stored: Stored) -> Option<Self> {
        Some(Self(match stored {
            Stored::Search(state) if brief.learns.uses_charts() => {
                Way::Search(Box::new(Search::resume(brief, *state)?))
            }
            Stored::Search(_) => return None,
            Stored::Barrier(state) => Way::Barrier(Box::new(Weighing::resume(brief, *state)?)),
            Stored::Tour(itinerary) => Way::Tour(Box::new(Tour::resume(brief, *itinerary)?)),
            Stored::Windows(adaptation) => {
                // A run from before there was a choice goes on as it began.
                if brief.learns == Learns::Automatic {
                    brief.learns = Learns::DIAGONAL_SOFT_ABS;
                }
                Way::Windows(Box::new(Windows::resume(brief, adaptation)?))
            }
        }))
    }

    /// All that it remembers.
    pub fn store(&self) -> Stored {
        match &self.0 {
            Way::Windows(windows) => Stored::Windows(windows.state.clone()),
            Way::Search(search) => Stored::Search(Box::new(search.state())),
            Way::Barrier(weighing) => Stored::Barrier(Box::new(weighing.state.clone())),
            Way::Tour(tour) => Stored::Tour(Box::new(tour.state.clone())),
        }
    }
}

impl<'a> Deref for Warmup<'a> {
    type Target = dyn Learner + 'a;

    fn deref(&self) -> &Self::Target {
        match &self.0 {
            Way::Windows(windows) => windows.as_ref(),
            Way::Search(search) => search.as_ref(),
            Way::Tour(tour) => tour.as_ref(),
            Way::Barrier(weighing) => weighing.as_ref(),
        }
    }
}

impl DerefMut for Warmup<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match &mut self.0 {
            Way::Windows(windows) => windows.as_mut(),
            Way::Search(search) => search.as_mut(),
            Way::Tour(tour) => tour.as_mut(),
            Way::Barrier(weighing) => weighing.as_mut(),
        }
    }
}
