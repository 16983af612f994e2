// Groups of unequal sizes, stored end to end.
functions {
  // The same numbers in every implementation, spread over (-1, 1).
  real noise(int i) {
    real x = 43758.5453 * sin(i);
    return 2 * (x - floor(x)) - 1;
  }
}
transformed data {
  int J = 1000;
  array[J] int size_of;
  for (j in 1 : J) size_of[j] = 50 + (37 * j) % 101;
  vector[sum(size_of)] y;
  int at = 0;
  for (j in 1 : J) {
    for (i in 1 : size_of[j]) y[at + i] = noise(-j) + noise(at + i) / (1.1 + noise(-J - at - i));
    at += size_of[j];
  }
}
parameters {
  vector[J] effect;
  real<lower=0> sd_effect;
  real<lower=0> sd_y;
}
model {
  int first = 1;
  effect ~ normal(0, sd_effect);
  for (j in 1 : J) {
    y[first : (first + size_of[j] - 1)] ~ student_t(3, effect[j], sd_y);
    first += size_of[j];
  }
}
