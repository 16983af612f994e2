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
vector balance(vector y, real rate) { return [y[1] ^ 3 + y[1] - rate, y[2] - exp(y[1])]'; }
vector old_balance(vector y, vector rate, data array[] real x, data array[] int n) { return balance(y, rate[1] * x[1]); }
vector no_root(vector y, real rate) { return square(y) + rate; }
real bump(real x, real xc, array[] real rate, data array[] real power, data array[] int n) { return abs(x) ^ power[1] * exp(-rate[1] * x ^ n[1]); }
array[] real old_decay(real time, array[] real y, array[] real rate, data array[] real x, data array[] int n) { return {-rate[1] * y[1]}; }
// So large that it stays whole. One pair of its entries differs by `gap`.
matrix kernel(real height, real gap) {
  return add_diag(gp_exp_quad_cov(linspaced_array(40, 0, 9), height, 0.3), 1) + gap * (one_hot_vector(40, 5) * one_hot_row_vector(40, 17));
}
matrix with_corner(matrix x, real corner) { matrix[rows(x), cols(x)] y = x; y[1, 1] = corner; return y; }
