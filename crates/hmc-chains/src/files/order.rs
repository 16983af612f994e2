//! The order of a file's columns. Stan's tools take an array's first index to run fastest, whatever its names say.

/// The name of the array, and the indexes backwards, if there are at least two.
fn entry(name: &str) -> Option<(&str, Vec<u32>)> {
    let indexes: Vec<u32> = name.rsplit('.').map_while(|index| index.parse().ok()).collect();
    let stem = name.rsplitn(indexes.len() + 1, '.').nth(indexes.len())?;
    (indexes.len() > 1).then_some((stem, indexes))
}

/// For each column, the place of its name among `names`.
pub(super) fn by_columns(names: &[String]) -> Vec<usize> {
    let (entries, mut order): (Vec<_>, Vec<usize>) = names.iter().map(|name| entry(name)).zip(0..).unzip();
    let array = |place: &usize| entries[*place].as_ref().map(|(stem, indexes)| (*stem, indexes.len()));
    for alike in order.chunk_by_mut(|first, second| array(first) == array(second)) {
        alike.sort_by_key(|&place| &entries[place]);
    }
    order
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_arrays_that_go_by_rows_are_reordered() {
        let names =
            ["b.2", "b.1", "a.1.1", "a.1.2", "a.2.1", "a.2.2", "1.2", "c.1.1", "c.2.1"].map(String::from);
        assert_eq!(super::by_columns(&names), [0, 1, 2, 4, 3, 5, 6, 7, 8]);
    }
}
