data {
  int N;
  real<lower=0> spread;
}
transformed data {
  real shift = normal_rng(0, 1);
}
parameters {
  real v;
  matrix[N, 2] x;
  simplex[3] shares;
  real<lower=0, upper=1> chance;
}
transformed parameters {
  real<lower=0> squared = square(v / spread);
}
model {
  v ~ normal(0, spread);
  to_vector(x) ~ normal(v + shift, 0.2);
  shares ~ dirichlet([4, 5, 6]');
  chance ~ beta(5, 3);
}
generated quantities {
  matrix[2, 2] multiples = [[v, 2 * v], [3 * v, 4 * v]];
  int<lower=0, upper=1> toss = bernoulli_rng(0.25);
}
