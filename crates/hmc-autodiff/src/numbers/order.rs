//! One sort for all that is seldom sorted, since each instance of a sort is slow to compile.

/// Sorts `items` by a number, and keeps the order of those that have the same.
pub(crate) fn sort_by_number<T: Copy>(items: &mut [T], number: impl Fn(&T) -> u64) {
    let mut places: Vec<(u64, usize)> = items.iter().map(number).zip(0..).collect();
    sort(&mut places);
    let unsorted = items.to_vec();
    items.iter_mut().zip(places).for_each(|(item, (_, place))| *item = unsorted[place]);
}

#[inline(never)]
fn sort(places: &mut [(u64, usize)]) {
    places.sort_unstable();
}
