//! A run as plain rows of numbers, which is how chains travel between processes.

use crate::draws::{SAMPLER_COLUMNS, Storage};
use crate::settings::AUTOMATIC_DEPTH;
use crate::{ChainRecord, Run};

impl ChainRecord {
    /// Each kept draw in turn, in the columns of its file; not part of the API.
    #[doc(hidden)]
    pub fn rows(&self) -> impl Iterator<Item = f64> {
        let columns: &[Vec<f64>] = match &self.storage {
            Storage::Columns(columns) => columns,
            Storage::Running(_) => &[],
        };
        let draws = columns.first().map_or(0, Vec::len);
        (0..draws).flat_map(move |draw| columns.iter().map(move |column| column[draw]))
    }

    /// Where it met walls and necks, as JSON; not part of the API.
    #[doc(hidden)]
    pub fn notes(&self) -> String {
        serde_json::to_string(self.findings()).unwrap_or_default()
    }
}

impl Run {
    /// From each chain's number, [`rows`](ChainRecord::rows) and [`notes`](ChainRecord::notes), and the largest tree depth if it
    /// was not the default, and how many of the last names are generated; not part of the API.
    #[doc(hidden)]
    pub fn from_rows(
        names: Vec<String>,
        chains: impl IntoIterator<Item = (u64, Vec<f64>, String)>,
        max_depth: Option<u32>,
        generated: usize,
    ) -> Self {
        let record = |(number, rows, notes): (u64, Vec<f64>, String)| {
            let mut record = ChainRecord::new(number, names.len(), true, max_depth.or(Some(AUTOMATIC_DEPTH)));
            rows.chunks_exact(SAMPLER_COLUMNS.len() + names.len()).for_each(|row| record.push(row));
            record.set_findings(serde_json::from_str(&notes).unwrap_or_default());
            record
        };
        let chains = chains.into_iter().map(record).collect();
        let mut run = Self::new(names, chains, Vec::new());
        run.generated = generated;
        run
    }
}
