// Thousands of columns, of which most are equal or constant, and thousands that are not.
functions {
  // The same numbers in every implementation, spread over (-1, 1).
  real noise(int i) {
    real x = 43758.5453 * sin(i);
    return 2 * (x - floor(x)) - 1;
  }
}
transformed data {
  int N = 500;
  array[N] int seen;
  for (i in 1 : N) seen[i] = noise(i) > 0.3;
}
parameters {
  vector<lower=0, upper=1>[8] by_visit;
}
transformed parameters {
  matrix[N, 8] chance = rep_matrix(by_visit', N);
  for (i in 1 : N) chance[i, 1 : (i % 3)] = zeros_row_vector(i % 3);
}
model {
  for (i in 1 : N) seen[i] ~ bernoulli(chance[i, 3 + i % 6]);
}
generated quantities {
  array[N] real waits;
  for (i in 1 : N) waits[i] = exponential_rng(chance[i, 8]);
}
