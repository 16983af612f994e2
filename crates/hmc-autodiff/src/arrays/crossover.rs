//! Which operations stay whole. The others unroll, and so keep their higher derivatives, their zeros and the
//! conditional metric. `docs/gradients.md` has the measurements.

use std::cell::Cell;

/// Data of this many numbers are a table, over which maps are traced once.
pub(super) const FEWEST_ROWS: usize = 256;
/// The largest side of a Cholesky factorisation that unrolls. One with pivots counts as three times as large.
const LARGEST_SIDE: usize = 32;
/// A product is whole if every one of its three sizes reaches this, or its result is a large matrix.
const THICK: usize = 8;
const FEWEST_PRODUCTS: usize = 4096;
/// Unrolling more than this is slow to build, whatever the shape.
const MOST_PRODUCTS: usize = 2_000_000;

thread_local! {
    static FORCED: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Runs `closure`, in which operations of every size stay whole, or none does; not part of the API.
pub fn forcing<R>(is_whole: bool, closure: impl FnOnce() -> R) -> R {
    struct Outer(Option<bool>);
    impl Drop for Outer {
        fn drop(&mut self) {
            FORCED.set(self.0);
        }
    }
    let _outer = Outer(FORCED.replace(Some(is_whole)));
    closure()
}

/// Not part of the API.
pub fn factorises_whole(side: usize) -> bool {
    FORCED.get().unwrap_or(side > LARGEST_SIDE)
}

/// `is_fed` says whether an operand comes whole from another operation, so that there is nothing to keep.
/// Not part of the API.
pub fn multiplies_whole([rows, inner, columns]: [usize; 3], is_fed: bool) -> bool {
    let products = rows.saturating_mul(inner).saturating_mul(columns);
    let is_square = rows.min(columns) > LARGEST_SIDE && inner > 1;
    let is_thick = is_square || (rows.min(inner).min(columns) >= THICK && products >= FEWEST_PRODUCTS);
    // A tall design is left to collapse.
    let is_wide = inner >= FEWEST_ROWS && 2 * inner > rows && rows * columns >= THICK;
    let is_long = columns > 1 && products > MOST_PRODUCTS;
    FORCED.get().unwrap_or(is_thick || is_wide || is_long || (is_fed && products > LARGEST_SIDE.pow(2)))
}
