//! The fourth-order two-stage Gauss–Legendre scheme.
