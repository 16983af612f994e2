data {
  int N;
  real<lower=0> spread;
}
parameters {
  real v;
  real total;
  vector[N] x;
}
transformed parameters {
  real<lower=0> squared = square(v / spread);
}
model {
  v ~ normal(0, spread);
  x ~ logistic(0, exp(v));
  total ~ normal(0.02 * sum(x), 1);
}
generated quantities {
  matrix[2, 2] multiples = [[v, 2 * v], [3 * v, 4 * v]];
  int<lower=0, upper=1> toss = bernoulli_rng(0.25);
}
