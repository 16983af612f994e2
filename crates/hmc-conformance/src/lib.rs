//! Checks that a scheme is fit for unbiased Hamiltonian Monte Carlo.
