data {
  int N;
  real<lower=0> spread;
}
parameters {
  real v;
  vector[N] x;
}
transformed parameters {
  real<lower=0> squared = square(v / spread);
  real width = exp(-v / 2);
}
model {
  v ~ normal(0, spread);
  x ~ normal(0, width);
}
generated quantities {
  matrix[2, 2] multiples = [[v, 2 * v], [3 * v, 4 * v]];
  int<lower=0, upper=1> toss = bernoulli_rng(0.25);
}
