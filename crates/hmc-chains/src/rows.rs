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
}

impl Run {
    /// From each chain's number and [`rows`](ChainRecord::rows), and the largest tree depth if it
    /// was not the default; not part of the API.
    #[doc(hidden)]
    pub fn from_rows(
        names: Vec<String>,
        chains: impl IntoIterator<Item = (u64, Vec<f64>)>,
        max_depth: Option<u32>,
    ) -> Self {
        let record = |(number, rows): (u64, Vec<f64>)| {
            let mut record = ChainRecord::new(number, names.len(), true, max_depth.or(Some(AUTOMATIC_DEPTH)));
            rows.chunks_exact(SAMPLER_COLUMNS.len() + names.len()).for_each(|row| record.push(row));
            record
        };
        let chains = chains.into_iter().map(record).collect();
        Self::new(names, chains, Vec::new())
    }
}
