// An autoregression with a parameter for each step.
functions {
  // The same numbers in every implementation, spread over (-1, 1).
  real noise(int i) {
    real x = 43758.5453 * sin(i);
    return 2 * (x - floor(x)) - 1;
  }
}
transformed data {
  int T = 2000;
  vector[T] y;
  for (t in 1 : T) y[t] = exp(0.5 * sin(t / 30.0)) * (noise(t) + noise(T + t) + noise(2 * T + t));
}
parameters {
  real<lower=0, upper=1> memory;
  real<lower=0> sd_step;
  vector[T] step_z;
}
transformed parameters {
  vector[T] ln_sd = sd_step * step_z;
  for (t in 2 : T) ln_sd[t] += memory * ln_sd[t - 1];
}
model {
  sd_step ~ normal(0, 1);
  step_z ~ std_normal();
  y ~ normal(0, exp(ln_sd));
}
