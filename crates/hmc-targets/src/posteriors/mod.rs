//! Twenty posteriors of posteriordb, the funnel and two bananas, with their known means.
//!
//! The data are read from a clone of posteriordb. Each model is written as a user would write it,
//! and is centred where the original is.

mod answers;
mod data;
mod error;
mod hierarchies;
mod mixtures;
mod regressions;
mod series;

use std::path::Path;

use hmc_models::Model;

pub use answers::{Function, KnownMean};
use data::Data;
pub use error::Error;
use hierarchies::Form;

use crate::shapes::{banana_of_width, funnel};

#[derive(Clone, Copy, Debug)]
enum Recipe {
    Flat(fn(&Data) -> Result<Model, Error>),
    Hierarchy(fn(&Data, Form) -> Result<Model, Error>, Form),
}

/// Where the known means are.
#[derive(Clone, Copy)]
enum Answers {
    /// In posteriordb, under the posterior's name.
    Reference,
    /// In posteriordb, under the name of another form of the same posterior.
    Like(&'static str),
    Stored,
}

const NON_CENTRED_SCHOOLS: &str = "eight_schools-eight_schools_noncentered";

/// The first twenty are posteriordb's, whose names are those of the data and the model.
const TABLE: [(&str, Recipe, Answers); 23] = {
    use Answers::{Like, Reference, Stored};
    use Form::{Centred, NonCentred};
    use Recipe::{Flat, Hierarchy};
    [
        ("arK-arK", Flat(series::autoregression), Reference),
        ("arma-arma11", Flat(series::arma), Reference),
        ("diamonds-diamonds", Flat(regressions::diamonds), Reference),
        ("earnings-earn_height", Flat(regressions::earnings), Reference),
        ("garch-garch11", Flat(series::garch), Reference),
        ("gp_pois_regr-gp_pois_regr", Flat(regressions::gaussian_process), Reference),
        ("hmm_example-hmm_example", Flat(mixtures::hidden_markov), Reference),
        ("kidiq-kidscore_interaction", Flat(regressions::kid_scores), Reference),
        ("kilpisjarvi_mod-kilpisjarvi", Flat(regressions::kilpisjarvi), Reference),
        ("low_dim_gauss_mix-low_dim_gauss_mix", Flat(mixtures::two_normals), Reference),
        (
            "eight_schools-eight_schools_centered",
            Hierarchy(hierarchies::schools, Centred),
            Like(NON_CENTRED_SCHOOLS),
        ),
        (NON_CENTRED_SCHOOLS, Hierarchy(hierarchies::schools, NonCentred), Reference),
        ("radon_mn-radon_variable_intercept_slope_centered", Hierarchy(hierarchies::radon, Centred), Stored),
        ("seeds_data-seeds_centered_model", Hierarchy(hierarchies::seeds, Centred), Stored),
        ("rats_data-rats_model", Hierarchy(hierarchies::rats, Centred), Stored),
        ("GLMM_Poisson_data-GLMM_Poisson_model", Hierarchy(hierarchies::poisson_counts, Centred), Stored),
        ("irt_2pl-irt_2pl", Hierarchy(hierarchies::item_responses, Centred), Stored),
        ("pilots-pilots", Hierarchy(hierarchies::pilots, Centred), Stored),
        ("dugongs_data-dugongs_model", Flat(regressions::dugongs), Stored),
        ("election88-election88_full", Hierarchy(hierarchies::election, Centred), Stored),
        ("funnel", Flat(|_| Ok(funnel(10)?)), Stored),
        ("banana-0.5", Flat(|_| Ok(banana_of_width(0.5)?)), Stored),
        ("banana-0.1", Flat(|_| Ok(banana_of_width(0.1)?)), Stored),
    ]
};

/// Every posterior's name: the twenty of posteriordb, then the three that need no data.
pub const NAMES: [&str; TABLE.len()] = {
    let (mut names, mut i) = ([""; TABLE.len()], 0);
    while i < names.len() {
        names[i] = TABLE[i].0;
        i += 1;
    }
    names
};

/// Whether this is one of posteriordb's, which [`Posterior::load`] reads from the folder.
pub fn needs_data(name: &str) -> bool {
    NAMES[..20].contains(&name)
}

/// The known means of any posterior of posteriordb, of which `folder` is a clone. Most have none.
pub fn known_means(folder: &Path, name: &str) -> Vec<KnownMean> {
    let like = TABLE.iter().find_map(|row| match row {
        (own, _, Answers::Like(other)) if *own == name => Some(*other),
        _ => None,
    });
    answers::reference(&folder.join("posterior_database"), like.unwrap_or(name))
        .unwrap_or_else(|_| answers::stored(name))
}

/// A posterior's data and known means.
#[derive(Clone, Debug)]
pub struct Posterior {
    name: &'static str,
    recipe: Recipe,
    data: Data,
    known_means: Vec<KnownMean>,
}

impl Posterior {
    /// Reads one of [`NAMES`] from `folder`, a clone of posteriordb.
    pub fn load(folder: impl AsRef<Path>, name: &str) -> Result<Self, Error> {
        let unknown = || Error::Unknown { name: name.into(), known: NAMES.join(", ") };
        let &(name, recipe, answers) = TABLE.iter().find(|row| row.0 == name).ok_or_else(unknown)?;
        let database = folder.as_ref().join("posterior_database");
        let data = match name.split_once('-').filter(|_| needs_data(name)) {
            Some((data, _)) => Data::read(database.join(format!("data/data/{data}.json")))?,
            None => Data::default(),
        };
        let known_means = match answers {
            Answers::Reference => answers::reference(&database, name)?,
            Answers::Like(other) => answers::reference(&database, other)?,
            Answers::Stored => answers::stored(name),
        };
        Ok(Self { name, recipe, data, known_means })
    }

    /// Its entry in [`NAMES`].
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Builds the model, anew at each call. Data of the wrong shape are refused here.
    pub fn model(&self) -> Result<Model, Error> {
        match self.recipe {
            Recipe::Flat(build) => build(&self.data),
            Recipe::Hierarchy(build, form) => build(&self.data, form),
        }
    }

    /// Builds the same posterior with standard normal parameters behind its effects, if it has any.
    pub fn non_centred_model(&self) -> Result<Model, Error> {
        match self.recipe {
            Recipe::Flat(build) => build(&self.data),
            Recipe::Hierarchy(build, _) => build(&self.data, Form::NonCentred),
        }
    }

    /// The number under `key` in its data.
    pub fn number(&self, key: &str) -> Result<f64, Error> {
        self.data.number(key)
    }

    /// The list under `key` in its data, whose length is under `size`.
    pub fn vector(&self, key: &str, size: &str) -> Result<Vec<f64>, Error> {
        self.data.vector(key, self.data.size(size)?)
    }

    /// The means that a right sampler finds.
    pub fn known_means(&self) -> &[KnownMean] {
        &self.known_means
    }
}
