//! R-hat, effective sample size, Monte Carlo error and histograms for Markov chains.
