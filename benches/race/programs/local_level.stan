// A random walk seen through noise, by Kalman's filter.
functions {
  // The same numbers in every implementation, spread over (-1, 1).
  real noise(int i) {
    real x = 43758.5453 * sin(i);
    return 2 * (x - floor(x)) - 1;
  }
}
transformed data {
  int T = 100000;
  vector[T] y;
  real walk = 0;
  for (t in 1 : T) {
    walk += 0.5 * noise(t);
    y[t] = walk + noise(T + t);
  }
}
parameters {
  real<lower=0> drift;
  real<lower=0> sd_y;
}
model {
  real level = 0;
  real doubt = 10;
  drift ~ normal(0, 1);
  sd_y ~ normal(0, 1);
  for (t in 1 : T) {
    real total = doubt + square(sd_y);
    y[t] ~ normal(level, sqrt(total));
    level += doubt / total * (y[t] - level);
    doubt = doubt * square(sd_y) / total + square(drift);
  }
}
