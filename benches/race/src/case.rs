//! What is raced on: one of the project's own models, or a Stan program with its data.

use std::path::{Path, PathBuf};

use hmc_chains::Model;
use hmc_stan::{Data, Program};
use hmc_targets::posteriors::{self, KnownMean, NAMES, Posterior, needs_data};

use crate::draws::Fallible;

enum Source {
    Rust(Posterior),
    Stan(PathBuf),
}

pub struct Case {
    pub name: String,
    source: Source,
}

/// A case that is ready to run. Reading its data is outside the clock.
pub struct Course<'a> {
    pub case: &'a Case,
    data: Data,
    pub dimension: usize,
    /// The columns that count: all of the project's own models', and a program's parameters.
    pub judged: Vec<String>,
    pub known_means: Vec<KnownMean>,
}

/// The project's own models, or else the programs in the folder `stan`, whose names contain one of `parts`.
pub fn select(parts: &[String], stan: Option<&Path>, database: Option<&Path>) -> Fallible<Vec<Case>> {
    let mut names: Vec<String> = NAMES.map(String::from).into();
    if let Some(folder) = stan {
        let entries = std::fs::read_dir(folder)
            .map_err(|cause| format!("cannot read {}: {cause}", folder.display()))?;
        let name =
            |entry: std::fs::DirEntry| Some(entry.file_name().to_str()?.strip_suffix(".stan")?.to_owned());
        names = entries.flatten().filter_map(name).collect();
        names.sort();
    }
    if let Some(part) = parts.iter().find(|part| !names.iter().any(|name| name.contains(*part))) {
        return Err(
            format!("no posterior's name contains {part:?}: choose among {}", names.join(", ")).into()
        );
    }
    names.retain(|name| parts.is_empty() || parts.iter().any(|part| name.contains(part)));
    let case = |name: String| -> Fallible<Case> {
        let source = match stan {
            Some(folder) => Source::Stan(folder.join(format!("{name}.stan"))),
            None if database.is_none() && needs_data(&name) => {
                return Err(format!("{name} needs data: give a clone of posteriordb with --data DIR").into());
            }
            None => Source::Rust(Posterior::load(database.unwrap_or(Path::new("")), &name)?),
        };
        Ok(Case { name, source })
    };
    names.into_iter().map(case).collect()
}

impl Case {
    /// The program and its data, if it has any.
    pub fn files(&self) -> Option<(&Path, Option<PathBuf>)> {
        let Source::Stan(program) = &self.source else { return None };
        Some((program, Some(program.with_extension("json")).filter(|data| data.exists())))
    }

    /// Whether it counts in the means, which the funnel and the bananas do not.
    pub fn is_real(&self) -> bool {
        self.files().is_some() || needs_data(&self.name)
    }

    pub fn prepare(&self, database: Option<&Path>) -> Fallible<Course<'_>> {
        let data = self.files().and_then(|files| files.1).map_or(Ok(Data::new()), Data::read)?;
        let mut course =
            Course { case: self, data, dimension: 0, judged: Vec::new(), known_means: Vec::new() };
        let model = course.model()?;
        let (parameters, derived) = (model.names(), model.derived_names());
        course.known_means = match &self.source {
            Source::Rust(posterior) => posterior.known_means().to_vec(),
            Source::Stan(_) => {
                let mut known =
                    database.map(|it| posteriors::known_means(it, &self.name)).unwrap_or_default();
                known.retain(|it| parameters.contains(&it.parameter) || derived.contains(&it.parameter));
                known
            }
        };
        let counts = |name: &&String| {
            self.files().is_none() || course.known_means.iter().any(|it| it.parameter == **name)
        };
        let judged = parameters.iter().chain(derived.iter().filter(counts)).cloned().collect();
        Ok(Course { dimension: model.dimension(), judged, ..course })
    }
}

impl Course<'_> {
    /// Builds it anew, from the text on.
    pub fn model(&self) -> Fallible<Model> {
        Ok(match &self.case.source {
            Source::Rust(posterior) => posterior.model()?,
            Source::Stan(program) => Program::read(program)?.model(&self.data)?,
        })
    }
}
