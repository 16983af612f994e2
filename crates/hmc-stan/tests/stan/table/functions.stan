// Any value as one number, which changes with every entry and with their order.
real total(real x) { return x; }
real total(matrix x) {
  real s = rows(x) + 0.1 * cols(x);
  for (i in 1:rows(x)) for (j in 1:cols(x)) s += (1.5 + sin(i + 3 * j)) * x[i, j];
  return s;
}
real total(vector x) { return total(to_matrix(x)); }
real total(row_vector x) { return 7 + total(to_matrix(x)); }
real total(array[] real x) { return 11 + total(to_vector(x)); }
real total(array[,] real x) { return 13 + total(to_matrix(x)); }
real total(array[] vector x) { real s = 17; for (i in 1:size(x)) s += i * total(x[i]); return s; }
real total(array[] row_vector x) { real s = 19; for (i in 1:size(x)) s += i * total(x[i]); return s; }
real total(array[] matrix x) { real s = 23; for (i in 1:size(x)) s += i * total(x[i]); return s; }
vector decay(real time, vector y, real rate) { return [-rate * y[1], rate * y[1] - y[2] ^ 2]'; }
real part(array[] int slice, int first, int last, vector rate) { return poisson_lpmf(slice | rate[first:last]); }
vector shard(vector shared, vector own, data array[] real x, data array[] int n) { return shared[1] * own + x[1] * n[1]; }
