// The arguments of the calls. Every real one moves with `t`, so that slopes can be checked.
real a = 1.7 + t, b = 2.4 - 0.6 * t, c = 0.8 + 0.3 * t, p = 0.3 + 0.2 * t, z = -1.3 + 0.7 * t;
vector[3] v = [c, z, a]', w = [b, p, c]', s = [0.2 + t / 5, 0.5 - t / 5, 0.3]', o = [z, p, a]';
row_vector[3] r = [p, a, z];
array[3] real xs = {b, z, c};
array[3] int ns = {2, 0, 5}, ks = {3, 1, 2}, bits = {1, 0, 1};
matrix[3, 3] A = [[a, p, z], [c, b, 0.4], [-p, 1.1, a * b]], L = [[a, 0, 0], [p, b, 0], [z, c, 1.2]];
matrix[3, 3] S = L * L', T = A * A', R = quad_form_diag(S, inv_sqrt(diagonal(S)));
matrix[3, 3] P = [s', reverse(s)', [0.1, 0.1, 0.8]];
matrix[3, 2] B = [[a, z], [p, c], [b, -0.5]];
array[2] vector[3] vs = {v, w};
// These are 0, NaN and infinite at every `t` nearby, though the graph cannot tell.
real zero = fmax(t - 1, 0), none = sqrt(t - 1), endless = inv(zero);
