#![doc = include_str!("../README.md")]

mod check;
mod data;
mod error;
mod fingerprint;
mod interface;
mod library;
mod run;
mod source;
mod syntax;
mod types;
mod value;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use hmc_models::Model;

use check::{Checked, Purpose};
pub use data::Data;
pub use error::Error;
use source::Sources;

/// A Stan program whose syntax and types have been checked. Clones share it.
#[derive(Clone, Debug)]
pub struct Program(Arc<Checked>);

impl Program {
    /// From its text. What it includes is looked for in the current folder.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::parse_named("the program", text)
    }

    /// The same, under a name for its messages.
    #[doc(hidden)]
    pub fn parse_named(name: &str, text: &str) -> Result<Self, Error> {
        Self::of(name, text.to_owned(), &[PathBuf::new()])
    }

    /// From a file. What it includes is looked for beside the file that includes it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_including(path, &[])
    }

    /// The same, and then in these `folders`.
    pub fn read_including(path: impl AsRef<Path>, folders: &[PathBuf]) -> Result<Self, Error> {
        let path = path.as_ref();
        let text = source::read_text(path, source::LONGEST_PROGRAM)?;
        let folders = [&[path.parent().unwrap_or(path).to_owned()], folders].concat();
        Self::of(&path.display().to_string(), text, &folders)
    }

    /// Its text with all that it includes, which [`parse`](Self::parse) takes anywhere.
    #[doc(hidden)]
    pub fn text(&self) -> &str {
        &self.0.sources.expanded
    }

    fn of(name: &str, text: String, folders: &[PathBuf]) -> Result<Self, Error> {
        let mut sources = Sources::default();
        // The deepest tree that is allowed fits in this, whatever thread it is.
        stacker::maybe_grow(run::STACK, run::STACK, || {
            let tokens = syntax::tokens::read(&mut sources, name, text, folders);
            let tree = tokens
                .and_then(|tokens| syntax::parse(&tokens, &sources))
                .map_err(|it| sources.explain(&it))?;
            check::check(tree, sources).map(|checked| Self(Arc::new(checked)))
        })
    }

    /// The names of the variables in its data block.
    #[doc(hidden)]
    pub fn data_names(&self) -> Vec<&str> {
        syntax::tree::declarations(&self.0.tree.data).map(|declaration| declaration.name.as_str()).collect()
    }

    /// Its variables with their types, and the files that it includes, as the JSON of `stanc --info`.
    #[doc(hidden)]
    pub fn interface(&self) -> String {
        interface::of(&self.0)
    }

    /// The same program with no Jacobian in its models, whose top is then that of the density as it is written. It is
    /// for `Sampler::optimize`: its draws are not the posterior's.
    #[must_use]
    pub fn without_jacobian(&self) -> Self {
        Self(Arc::new(Checked { purpose: Purpose::Optimum, ..Checked::clone(&self.0) }))
    }

    /// The same program for `Sampler::generate`. Its model block is not run, so new data need not suit that, and it takes
    /// draws that have rounded to their bounds.
    #[must_use]
    pub fn for_predictions(&self) -> Self {
        Self(Arc::new(Checked { purpose: Purpose::Prediction, ..Checked::clone(&self.0) }))
    }

    /// The model of these `data`. Its transformed parameters and generated quantities are stored with each draw.
    pub fn model(&self, data: &Data) -> Result<Model, Error> {
        self.model_with_seed(data, 0)
    }

    /// The same, with a seed for the random numbers of the transformed data.
    pub fn model_with_seed(&self, data: &Data, seed: u64) -> Result<Model, Error> {
        self.model_watched(data, seed, &|_| {})
    }

    /// The same. Now and then, `watcher` is told in words which line a long loop is at.
    #[doc(hidden)]
    pub fn model_watched(&self, data: &Data, seed: u64, watcher: &dyn Fn(&str)) -> Result<Model, Error> {
        let built =
            stacker::maybe_grow(run::STACK, run::STACK, || run::model::build(&self.0, data, seed, watcher));
        let model = built.map_err(|problem| self.0.sources.explain(&problem))?;
        let is_as_written = self.0.purpose == Purpose::Posterior;
        Ok(if is_as_written { model.identified_by(fingerprint::of(self, data, seed)) } else { model })
    }
}
