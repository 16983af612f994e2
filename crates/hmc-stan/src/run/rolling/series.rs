//! A long variable that the loop writes, such as `h` in `h[t] = a * h[t - 1] + e[t]`.
//!
//! Each access is noted, with its address in every row. Running those addresses then shows what each read sees: the
//! variable as it was, or what a write left a fixed number of turns before.

use std::collections::HashMap;
use std::sync::Arc;

use hmc_autodiff::{Carried, Closed, Expr, Matrix, Row};

use super::addresses::{Track, addresses, number_at, set_number};
use super::{Rolling, give_up};
use crate::error::Outcome;
use crate::run::Machine;
use crate::run::indexing::Step;
use crate::value::Value;

const LONGEST_LAG: usize = 64;
const NEVER: (u32, u32) = (u32::MAX, 0);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Write,
    /// A read of what the access of this number wrote in the same turn.
    Again(usize),
    Old,
    /// Of what an earlier turn may have written, with a stand-in.
    Earlier,
}

pub(super) struct Series {
    place: usize,
    old: Value,
    accesses: Vec<(Track, Kind, Expr)>,
    /// The site of all its accesses.
    site: Option<usize>,
    /// For each address, the row and the access that wrote it last; and whether one write ever covered another's.
    writers: Vec<(u32, u32)>,
    overlaps: bool,
}

impl Series {
    pub(super) fn new(place: usize, old: &Value) -> Self {
        Self {
            place,
            old: old.clone(),
            accesses: Vec::new(),
            site: None,
            writers: Vec::new(),
            overlaps: false,
        }
    }

    fn name_of(&self, track: &Track) -> [usize; 3] {
        [self.place, track.first, track.at(track.moves.len() - 1)]
    }

    fn read(&mut self, track: Track, row: &Row, is_old: bool) -> Expr {
        let latest = |kind: Kind| self.accesses.iter().rposition(|it| it.1 == kind && it.0.is(&track));
        let (kind, rows) = (if is_old { Kind::Old } else { Kind::Earlier }, 0..track.moves.len());
        let (kind, number) = match (latest(Kind::Write), latest(kind), &self.old) {
            (Some(write), ..) => (Kind::Again(write), self.accesses[write].2),
            (_, Some(same), _) => (kind, self.accesses[same].2),
            _ if !is_old => (kind, row.stand_in()),
            (.., Value::Dense(_, it)) => {
                (kind, row.each(&it.gather_whole(rows.map(|at| track.at(at) as u32).collect())))
            }
            (.., old) => (
                kind,
                row.each(&Matrix::of(rows.len(), 1, rows.map(|at| number_at(old, track.at(at))).collect())),
            ),
        };
        self.accesses.push((track, kind, number));
        number
    }

    /// Runs the addresses. For each read of an earlier turn's, it returns the lag and the write, if there ever is one.
    fn sources(&mut self, rows: usize) -> Option<Vec<Option<(usize, usize)>>> {
        let (mut sources, mut quiet) = (vec![None; self.accesses.len()], vec![0; self.accesses.len()]);
        // Of the writes along one track, the first stands for all.
        let same = |track: &Track| self.accesses.iter().position(|it| it.1 == Kind::Write && it.0.is(track));
        let tracks = Vec::from_iter(self.accesses.iter().map(|access| same(&access.0)));
        self.writers = vec![NEVER; self.old.count()];
        for row in 0..rows {
            for (number, (track, kind, _)) in self.accesses.iter().enumerate() {
                let writer = &mut self.writers[track.at(row)];
                match kind {
                    Kind::Write => {
                        self.overlaps |= *writer != NEVER && tracks[writer.1 as usize] != tracks[number];
                        *writer = (row as u32, number as u32);
                    }
                    Kind::Again(write) => (*writer == (row as u32, *write as u32)).then_some(())?,
                    Kind::Old => (*writer == NEVER).then_some(())?,
                    Kind::Earlier if *writer == NEVER => {
                        (sources[number].is_none()).then(|| quiet[number] += 1)?
                    }
                    Kind::Earlier => {
                        let source = (row - writer.0 as usize, writer.1 as usize);
                        let is_steady =
                            *sources[number].get_or_insert(source) == source && quiet[number] == source.0;
                        (is_steady && (1..=LONGEST_LAG).contains(&source.0)).then_some(())?;
                    }
                }
            }
        }
        Some(sources)
    }

    /// The writes that no later one along the same track replaces, by their numbers.
    fn last_writes(&self) -> impl Iterator<Item = (usize, &Track, Expr)> {
        let writes = || self.accesses.iter().enumerate().filter(|it| it.1.1 == Kind::Write);
        let is_last =
            move |(at, own): &(usize, &(Track, _, _))| !writes().any(|it| it.0 > *at && it.1.0.is(&own.0));
        writes().filter(is_last).map(|(at, (track, _, number))| (at, track, *number))
    }

    pub(super) fn write_back(&self, variable: &mut Value, row: &Row, closed: &Closed) {
        let is_regular = !self.overlaps && self.last_writes().all(|write| write.1.step().is_some());
        for (number, track, written) in self.last_writes() {
            let column = row.column_of(closed.image(written));
            if let (Value::Dense(_, matrix), Some(step), true) = (&mut *variable, track.step(), is_regular) {
                Arc::make_mut(matrix).overwrite((track.first, step), &column);
                continue;
            }
            // A sum that is long, and so has a small body, keeps its second derivatives.
            let column = if closed.recurs || column.rows() < Matrix::LONG { column.stored() } else { column };
            for (at, &entry) in column.entries().iter().enumerate() {
                if self.writers[track.at(at)] == (at as u32, number as u32) {
                    set_number(variable, track.at(at), entry);
                }
            }
        }
    }
}

impl Rolling {
    /// Adds the states that the series' lags need to `links`, and what they write to `roots`.
    pub(super) fn link_series(&mut self, links: &mut Vec<Carried>, roots: &mut Vec<Expr>) -> Outcome<()> {
        let rows = self.rows();
        for series in self.series.values_mut() {
            let Some(sources) =
                series.sources(rows).filter(|it| self.firsts.is_none() || it.iter().all(Option::is_none))
            else {
                return give_up(
                    "a turn reads an entry that was written no fixed number of turns before: keep what it needs in a variable of its own",
                );
            };
            // By its write and its first addresses, each state of a lag's queue.
            let mut queued = HashMap::new();
            for ((track, kind, stand_in), source) in series.accesses.iter().zip(sources) {
                let Some((lag, write)) = source else {
                    self.guesses.are_stale |=
                        *kind == Kind::Earlier && self.guesses.old.insert(series.name_of(track));
                    continue;
                };
                let mut after = series.accesses[write].2;
                for at in (1..lag).rev() {
                    after = *queued
                        .entry((write, Vec::from_iter((at..lag).map(|row| track.at(row)))))
                        .or_insert_with(|| {
                            links.push(Carried {
                                before: self.row.stand_in(),
                                after,
                                first: number_at(&series.old, track.at(at)),
                            });
                            links[links.len() - 1].before
                        });
                }
                if links.iter().all(|link| link.before.key() != stand_in.key()) {
                    links.push(Carried {
                        before: *stand_in,
                        after,
                        first: number_at(&series.old, track.first),
                    });
                    queued
                        .entry((write, Vec::from_iter((0..lag).map(|row| track.at(row)))))
                        .or_insert(*stand_in);
                }
            }
            roots.extend(series.last_writes().map(|write| write.2));
        }
        Ok(())
    }
}

impl Machine<'_> {
    #[inline]
    pub(in crate::run) fn is_series(&self, slot: usize) -> bool {
        self.rolling.as_ref().is_some_and(|rolling| rolling.series.contains_key(&(self.frames.base + slot)))
    }

    /// Reads what `steps` take of the series in this `slot`, or writes a `new` value there.
    pub(in crate::run) fn access(
        &mut self,
        slot: usize,
        steps: &[Step],
        new: Option<&Value>,
    ) -> Outcome<Value> {
        let (path, place, old) = (self.path_number(), self.frames.base + slot, self.variable(slot).clone());
        let Some(rolling) = self.rolling.as_deref_mut() else { return Ok(old) };
        let Some(indexes) = rolling.indexes(&old.dimensions(), steps, path)? else {
            return give_up("an index into a long variable depends on the parameters");
        };
        let (mut like, tracks) = addresses(&old, steps, &indexes, rolling.rows())?;
        let Some(series) = rolling.series.get_mut(&place) else { return Ok(old) };
        if *series.site.get_or_insert(rolling.site) != rolling.site {
            return give_up(
                "a variable is filled both inside an inner loop and outside it: give that a loop of its own",
            );
        }
        let holds = self.paths.current.holds.as_ref();
        if new.is_none() || holds.is_some() {
            let read = |track: &Track| {
                let is_old = rolling.guesses.old.contains(&series.name_of(track));
                series.read(track.clone(), &rolling.row, is_old)
            };
            like = like.with_numbers(&mut tracks.iter().map(read))?;
        }
        if let Some(new) = new {
            like.assign(new, holds)?;
            series
                .accesses
                .extend(tracks.into_iter().zip(like.listed()).map(|(track, it)| (track, Kind::Write, it)));
        }
        Ok(like)
    }
}
