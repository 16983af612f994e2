//! The output folder. A file appears whole or not at all, whenever the run is interrupted.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process;

use super::Error;

pub struct Folder(PathBuf);

impl Folder {
    /// Creates the folder and tries it, so that a bad one is refused before any computing.
    pub fn create(path: PathBuf) -> Result<Self, Error> {
        let folder = Self(path);
        let trial = folder.draft_path("trial");
        fs::create_dir_all(&folder.0)
            .and_then(|()| fs::write(&trial, "trial"))
            .and_then(|()| fs::remove_file(&trial))
            .map_err(|source| Error::Write { path: folder.0.clone(), source })?;
        Ok(folder)
    }

    /// Two runs may share a folder, so each has its own drafts.
    fn draft_path(&self, name: &str) -> PathBuf {
        self.0.join(format!(".{name}.{}.draft", process::id()))
    }

    pub fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Error> {
        let (draft, path) = (self.draft_path(name), self.0.join(name));
        let written = File::create(&draft).and_then(|file| {
            let mut file = BufWriter::new(file);
            fill(&mut file)?;
            file.flush()?;
            fs::rename(&draft, &path)
        });
        written.map_err(|source| {
            // The first error is the one to report.
            let _ = fs::remove_file(&draft);
            Error::Write { path, source }
        })
    }

    pub fn write_text(&self, name: &str, text: &str) -> Result<(), Error> {
        self.write(name, |file| file.write_all(text.as_bytes()))
    }

    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        fs::read(self.0.join(name)).ok()
    }
}
