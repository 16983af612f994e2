data {
  int N;
}
parameters {
  real v;
  matrix[N, 2] x;
}
transformed parameters {
  real<lower=0> width = exp(-v / 2);
}
model {
  v ~ normal(0, 2);
  to_vector(x) ~ normal(0, width);
}
generated quantities {
  vector[2] log_lik = [-square(v), -square(x[2, 1] / width)]';
  int toss = bernoulli_rng(0.25);
}
