// A hidden Markov chain, whose forward pass is written by hand.
functions {
  // The same numbers in every implementation, spread over (-1, 1).
  real noise(int i) {
    real x = 43758.5453 * sin(i);
    return 2 * (x - floor(x)) - 1;
  }
}
transformed data {
  int T = 10000;
  vector[T] y;
  for (t in 1 : T) y[t] = 3 * ((t %/% 40) % 3) + noise(t) + noise(T + t);
}
parameters {
  array[3] simplex[3] moves;
  ordered[3] level;
  real<lower=0> sd_y;
}
model {
  vector[3] alpha = rep_vector(0, 3);
  level ~ normal(3, 5);
  sd_y ~ normal(0, 2);
  for (t in 1 : T) {
    vector[3] before = alpha;
    for (k in 1 : 3) {
      alpha[k] = log_sum_exp(before + log(to_vector(moves[ : , k]))) + normal_lpdf(y[t] | level[k], sd_y);
    }
  }
  target += log_sum_exp(alpha);
}
