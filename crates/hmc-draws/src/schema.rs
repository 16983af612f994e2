//! What a run's columns are. This is the one place where their names are parsed.

use std::collections::HashMap;

use hmc_models::Model;
use serde::{Deserialize, Serialize};

use crate::files::FOR_STANS_TOOLS;

/// Beside every parameter, so many other columns are watched when their draws are not at hand.
const OTHERS_WATCHED: usize = 100;

/// Where a column comes from. They stand in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// It is sampled. Files before format 4, and those of other programs, give derived values this role too.
    Parameter,
    /// It follows from the parameters, as Stan's transformed ones do.
    Derived,
    /// It is computed from each draw, perhaps at random.
    Generated,
}

/// A number or an array, over some columns.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// Without indexes. A part of one of Stan's tuples is named as `pair:2`.
    pub name: String,
    /// Its length along each axis.
    pub shape: Vec<usize>,
    /// Where it comes from.
    pub role: Role,
    /// Whether its type is an integer.
    pub is_whole: bool,
    /// The place of each entry among the names, with the last index running fastest.
    pub places: Vec<usize>,
}

/// The names of some columns, with the role of each and whether it is whole.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Schema {
    pub(crate) names: Vec<String>,
    pub(crate) kinds: Vec<(Role, bool)>,
}

/// The array that a name such as `L.2.1` or `pairs.3:1.2` is an entry of, and its indexes.
fn entry(name: &str) -> (String, Vec<usize>) {
    let (mut stems, mut indexes) = (Vec::new(), Vec::new());
    for mut part in name.split(':') {
        let first = indexes.len();
        while let Some((stem, Ok(index))) = part.rsplit_once('.').map(|(stem, last)| (stem, last.parse())) {
            indexes.insert(first, index);
            part = stem;
        }
        stems.push(part);
    }
    (stems.join(":"), indexes)
}

/// The places in `names` of the value called `name`, or else of the entries of that array.
pub fn places_of(name: &str, names: &[String]) -> Vec<usize> {
    let is_entry = |full: &str| {
        let indices = full.strip_prefix(name).and_then(|rest| rest.strip_prefix(['.', ':']));
        indices.is_some_and(|indices| indices.split(['.', ':']).all(|index| index.parse::<usize>().is_ok()))
    };
    match names.iter().position(|each| each == name) {
        Some(place) => vec![place],
        None => (0..names.len()).filter(|&place| is_entry(&names[place])).collect(),
    }
}

impl Schema {
    /// From each column's name, role and whether it is whole.
    pub(crate) fn new(columns: impl IntoIterator<Item = (String, (Role, bool))>) -> Self {
        let (names, kinds) = columns.into_iter().unzip();
        Self { names, kinds }
    }

    /// Of all the values of a model, or of a potential with none, whose `parameters` have these names.
    #[doc(hidden)]
    pub fn of(model: Option<&Model>, parameters: &[String]) -> Self {
        let plain = [(parameters, Role::Parameter), (model.map_or(&[], Model::derived_names), Role::Derived)];
        let plain = plain
            .into_iter()
            .flat_map(|(names, role)| names.iter().map(move |name| (name.clone(), (role, false))));
        let generated = model.and_then(Model::generator).into_iter().flat_map(|generator| {
            let names = generator.names().iter().enumerate();
            names.map(|(at, name)| (name.clone(), (Role::Generated, generator.is_whole(at))))
        });
        Self::new(plain.chain(generated))
    }

    /// The name of each column.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// How many columns have this role.
    pub fn count(&self, role: Role) -> usize {
        self.kinds.iter().filter(|kind| kind.0 == role).count()
    }

    /// Its columns as arrays. The entries of one that is not all there are variables of their own.
    pub fn variables(&self) -> Vec<Variable> {
        let (mut arrays, mut known) = (Vec::<(String, Vec<_>)>::new(), HashMap::new());
        for (place, (name, indexes)) in self.names.iter().map(|name| entry(name)).enumerate() {
            let at = *known.entry((name.clone(), indexes.len())).or_insert(arrays.len());
            arrays.extend((at == arrays.len()).then(|| (name, Vec::new())));
            arrays[at].1.push((indexes, place));
        }
        let variable = |name: String, shape, places: Vec<usize>| {
            let (role, is_whole) = self.kinds[places[0]];
            Variable { name, shape, role, is_whole, places }
        };
        let mut variables = Vec::new();
        for (name, mut entries) in arrays {
            entries.sort();
            let (shape, places) = (entries[entries.len() - 1].0.clone(), entries.iter().map(|entry| entry.1));
            let is_inside =
                |indexes: &[usize]| indexes.iter().zip(&shape).all(|(at, len)| (1..=*len).contains(at));
            let len = shape.iter().fold(1_usize, |len, side| len.saturating_mul(*side));
            if len == entries.len() && entries.iter().all(|entry| is_inside(&entry.0)) {
                variables.push(variable(name, shape, places.collect()));
            } else {
                variables
                    .extend(places.map(|place| variable(self.names[place].clone(), Vec::new(), vec![place])));
            }
        }
        variables
    }

    /// Of the columns at these places.
    #[doc(hidden)]
    pub fn select(&self, places: &[usize]) -> Self {
        Self::new(places.iter().map(|&place| (self.names[place].clone(), self.kinds[place])))
    }

    /// The places of the columns to keep a sketch of: every parameter, and the others of the smallest variables.
    #[doc(hidden)]
    pub fn watched(&self) -> Vec<usize> {
        let (mut places, others): (Vec<usize>, Vec<usize>) =
            (0..self.names.len()).partition(|&place| self.kinds[place].0 == Role::Parameter);
        let stem = |place: &usize| self.names[*place].split('.').next();
        let mut variables: Vec<_> = others.chunk_by(|first, second| stem(first) == stem(second)).collect();
        variables.sort_by_key(|entries| entries.len());
        places.extend(variables.into_iter().flatten().take(OTHERS_WATCHED));
        places.sort_unstable();
        places
    }

    /// For each column of a file that Stan's tools are to read, its place here.
    #[doc(hidden)]
    pub fn order_for_stan(&self) -> Vec<usize> {
        self.order_in_file(FOR_STANS_TOOLS)
    }

    /// For each column of a file, its place here. Stan's tools take an array's first index to run fastest,
    /// whatever its names say, which files have heeded since version 3.
    pub(crate) fn order_in_file(&self, version: u32) -> Vec<usize> {
        let backwards = |name: &String| {
            let (stem, mut indexes) = entry(name);
            indexes.reverse();
            (version >= FOR_STANS_TOOLS && indexes.len() > 1 && !stem.contains(':'))
                .then_some((stem, indexes))
        };
        let (entries, mut order): (Vec<_>, Vec<usize>) = self.names.iter().map(backwards).zip(0..).unzip();
        let array = |place: &usize| entries[*place].as_ref().map(|(stem, indexes)| (stem, indexes.len()));
        for alike in order.chunk_by_mut(|first, second| array(first) == array(second)) {
            alike.sort_by_key(|&place| &entries[place]);
        }
        order
    }
}

/// What all the chains of a run have in common, and a file says above its draws.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Heading {
    /// Of the stored columns.
    pub schema: Schema,
    /// How many parameters are not among them.
    pub unstored: usize,
    /// Of the model, if it has one.
    pub fingerprint: Option<String>,
    /// The seed.
    pub seed: u64,
    /// The iterations of warm-up.
    pub warmup: u64,
    /// The transitions for a draw.
    pub thinning: u64,
    /// The most doublings of a trajectory, unless its length is given.
    pub max_depth: Option<u32>,
    /// What sets a trajectory's length, in Stan's words: `nuts` or `static`; or `automatic`, if warm-up chooses between those.
    pub engine: String,
    /// Whether a transition keeps some of the last one's momentum, so that the energy is meant to change slowly.
    pub keeps_momentum: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn schema(names: &str) -> Schema {
        Schema::new(names.split(' ').map(|name| (name.to_owned(), (Role::Parameter, false))))
    }

    #[test]
    fn only_arrays_that_go_by_rows_are_reordered() {
        let schema = schema("b.2 b.1 a.1.1 a.1.2 a.2.1 a.2.2 1.2 c.1.1 c.2.1");
        assert_eq!(schema.order_in_file(3), [0, 1, 2, 4, 3, 5, 6, 7, 8]);
        assert_eq!(schema.order_in_file(2), Vec::from_iter(0..9));
    }

    #[test]
    fn columns_are_gathered_into_arrays() {
        let variables =
            schema("sigma.y m.1.1 m.2.1 m.1.2 m.2.2 p.1:1 p.1:2.1 p.2:1 p.2:2.1 part.3").variables();
        let found = variables.iter().map(|it| format!("{} {:?} {:?}", it.name, it.shape, it.places));
        let expected = [
            "sigma.y [] [0]",
            "m [2, 2] [1, 3, 2, 4]",
            "p:1 [2] [5, 7]",
            "p:2 [2, 1] [6, 8]",
            "part.3 [] [9]",
        ];
        assert_eq!(found.collect::<Vec<_>>(), expected);
    }
}
