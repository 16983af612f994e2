//! Expression graphs traced from closures, and their derivatives to any order.
