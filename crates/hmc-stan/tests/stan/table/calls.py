"""The calls that the table holds, with the arguments of values.stan."""

from collections.abc import Iterator

# Each law's arguments, an ordinary value, and its edges. The first of those is outside its support.
LAWS = """
normal z,b a -30,30
std_normal - a -30,30
exp_mod_normal z,b,c a -9,30
skew_normal z,b,c a -9,9
student_t b,z,c a -1e4,1e4
cauchy z,b a -1e4,1e4
double_exponential z,b a -30,30
skew_double_exponential z,b,p a -30,30
logistic z,b a -30,30
gumbel z,b a -9,30
lognormal z,b a -1,1e-6,1e6
chi_square b a -1,1e-6,30
inv_chi_square b a -1,0.02,1e4
scaled_inv_chi_square b,c a -1,0.02,1e4
exponential b a -1,1e-6,30
gamma b,c a -1,1e-6,30
inv_gamma b,c a -1,0.02,1e4
weibull b,c a -1,1e-3,9
frechet b,c a -1,0.2,1e3
rayleigh b a -1,1e-3,30
loglogistic b,c a -1,1e-6,1e6
pareto c,b a 0.5,0.81,1e6
pareto_type_2 z,b,c a -2,-1.29,1e6
beta a,b p 1.1,1e-6,0.999
beta_proportion c,b p 1.1,1e-6,0.999
von_mises p,b a -2.5,3
uniform z,b a -2,2.39
bernoulli p 1 2,0
bernoulli_logit z 1 2,0
binomial 9,p 3 10,0,9
binomial_logit 9,z 3 10,0,9
beta_binomial 9,a,b 3 10,0,9
hypergeometric 6,8,9 3 7,0,6
discrete_range 1,9 3 10,1,9
neg_binomial a,b 3 -1,0,12
neg_binomial_2 a,b 3 -1,0,20
neg_binomial_2_log z,b 3 -1,0,90
poisson b 3 -1,0,12
poisson_log z 3 -1,0,90
beta_neg_binomial a,b,c 3 -1,0,90
yule_simon b 3 0,1,90
"""
FIRST_COUNT = "bernoulli "
WITHOUT_TAILS = ("bernoulli_logit", "binomial_logit", "hypergeometric", "neg_binomial_2_log", "poisson_log")

# Functions that are applied to each entry.
OF_ONE = """abs sqrt cbrt square exp exp2 expm1 log log2 log10 log1p log1m log1p_exp log1m_exp log_inv_logit
log1m_inv_logit inv inv_sqrt inv_square sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh logit
inv_logit inv_cloglog erf erfc Phi Phi_approx inv_Phi std_normal_qf std_normal_log_qf inv_erfc lgamma tgamma
digamma trigamma lambert_w0 lambert_wm1 floor ceil round trunc"""
OF_TWO = """pow fmin fmax fdim fmod hypot atan2 lmultiply log_diff_exp log_inv_logit_diff beta lbeta lchoose
log_falling_factorial log_rising_factorial gamma_p gamma_q owens_t log_sum_exp"""
OF_AN_ORDER = """bessel_first_kind bessel_second_kind modified_bessel_first_kind modified_bessel_second_kind
log_modified_bessel_first_kind lmgamma"""
OF_CONTAINERS = "sum prod mean variance sd max min log_sum_exp size num_elements dims to_vector to_array_1d"
OF_LISTS = """cumulative_sum norm1 norm2 sort_asc sort_desc sort_indices_asc sort_indices_desc reverse
to_row_vector"""
OF_MATRICES = """rows cols transpose diagonal crossprod tcrossprod multiply_lower_tri_self_transpose
columns_dot_self rows_dot_self generalized_inverse qr_Q qr_R qr_thin_Q qr_thin_R singular_values to_array_2d
csr_extract_w csr_extract_v csr_extract_u"""
TRANSFORMS = """ordered:v positive_ordered:v simplex:v sum_to_zero:v sum_to_zero:B unit_vector:v
stochastic_column:B stochastic_row:B cholesky_factor_corr:v,3 corr_matrix:v,3 cov_matrix:v,2
cholesky_factor_cov:append_row(v,o[1:2]),3,2 lower_bound:v,z upper_bound:v,w lower_upper_bound:v,z,b
offset_multiplier:v,w,b"""

OTHERS = """
pi() e() sqrt2() log2() log10() machine_precision() step(z) step(0) int_step(a) int_step(0) is_nan(a) is_inf(a)
is_nan(not_a_number()) is_inf(negative_infinity()) to_int(-2.7) choose(9,4) choose(3,5) abs(-3) ldexp(a,3)
falling_factorial(b,3) rising_factorial(z,3) binary_log_loss(1,p) binary_log_loss(0,p) fma(a,b,z)
inc_beta(a,b,p) inv_inc_beta(a,b,p) hypergeometric_1F0(a,p) lambert_wm1(-p) lmultiply(0,0) lchoose(5,0)
round(2.5) round(-0.5) pow(z,3) pow(0,0) log_mix(p,a,z) log_mix(s,v) log_mix(s,vs) max(2,5) min(2,5)
log_sum_exp(negative_infinity(),a) log_sum_exp(rep_vector(0,0)) sum(rep_vector(0,0)) prod(rep_vector(0,0))
7%/%2 -7%/%2 -7%3 7%-3 2^3^2 -2^2 2^-1 1-2-3 !0 !3 a<b a>=b 1==1.0 a!=b 0||a>1 1&&z>0 (a>b?v:w) (z<0?1:2.5)
sum(ns) prod(ks) max(ns) min(ns) mean(ns) cumulative_sum(ns) sort_asc(ns) rank(v,1) rank(ns,3) abs(ns) -v -A
v+w v-a a-v a*v v/a v.*w v./w a./w w./a w.^v w.^a a.^v r*v v*r A*v r*A A*B A+a A.*S A./S A\\v A\\B r/A B'/A v' B'
v[2] v[2:] v[:2] v[ks] v[3:2] A[2] A[,2] A[2,] A[2:3,ks] A[ks,1] A[2,2:3] A[2][3] vs[2] vs[,1] vs[:,2:3] xs[ks]
vs[2,ks] vs[{2,2,1}] [r,r] [a,1] {v,w} (a,v).2 {{1,2},{3,4}}[2] softmax(v) log_softmax(v) dot_self(v)
dot_product(v,w) dot_product(r,w) dot_product(xs,xs) distance(v,w) squared_distance(v,r) quantile(v,0.3)
quantile(xs,{0.0,0.6,1.0}) columns_dot_product(A,S) rows_dot_product(A,S) columns_dot_product(v,w)[1]
rows_dot_product(r,r)[1] head(v,2) tail(r,2) segment(xs,2,2) head(vs,1) block(A,2,1,2,3) sub_col(A,2,3,2)
sub_row(A,2,1,2) col(B,2) row(B,2) rep_array(a,2) rep_array(a,2,3) rep_array(v,2) rep_vector(a,2)
rep_row_vector(a,2) rep_matrix(a,2,3) rep_matrix(v,2) rep_matrix(r,2) append_col(A,B) append_col(v,w)
append_col(r,r) append_col(a,r) append_col(B,v) append_row(A,r) append_row(v,w) append_row(r,r) append_row(v,a)
append_array(xs,xs) append_array(vs,vs) to_matrix(B,2,3) to_matrix(B,2,3,0) to_matrix(v) to_matrix(r)
to_matrix({xs,xs}) to_matrix({r,r}) to_matrix(xs,1,3) to_array_1d({xs,xs}) to_row_vector(B) zeros_vector(2)
zeros_row_vector(2) zeros_array(2) zeros_int_array(2) ones_vector(2) ones_row_vector(2) ones_array(2)
ones_int_array(2) uniform_simplex(3) one_hot_int_array(3,2) one_hot_array(3,2) one_hot_vector(3,2)
one_hot_row_vector(3,2) linspaced_array(4,1,2) linspaced_vector(1,1,2) linspaced_row_vector(3,-1,2)
linspaced_int_array(4,1,10) linspaced_int_array(5,1,3) linspaced_int_array(3,1,8) dims(vs) size(vs)
num_elements(vs) csr_matrix_times_vector(2,3,w,ks,{1,2,4},v) csr_to_dense_matrix(2,3,w,ks,{1,2,4})
csr_extract(L).1 diag_matrix(v) identity_matrix(2) add_diag(A,a) add_diag(B,v[1:2]) diag_pre_multiply(v,B)
diag_post_multiply(A,r) quad_form(A,v) quad_form(A,B) quad_form_sym(S,B) quad_form_diag(A,v) trace(A)
symmetrize_from_lower_tri(A) trace_quad_form(A,B) trace_gen_quad_form(T,A,L) trace_dot(A,L) determinant(A)
determinant(-A) log_determinant(-A) log_determinant_spd(S) inverse(A) inverse_spd(S) chol2inv(L)
cholesky_decompose(S) cholesky_decompose(A) cholesky_decompose(-S) mdivide_left(A,v) mdivide_right(r,A)
mdivide_left_tri_low(A,B) mdivide_right_tri_low(r,A) mdivide_left_spd(S,v) mdivide_right_spd(B',S)
matrix_exp(A) matrix_exp_multiply(A,B) scale_matrix_exp_multiply(z,A,B) matrix_power(A,3) matrix_power(A,0)
eigenvalues_sym(S) square(eigenvectors_sym(S)) eigendecompose_sym(S).2 square(svd_U(B)) square(svd_V(B))
svd(B).2 qr(B).2 qr_thin(B).1 generalized_inverse(A[1:2]) gp_exp_quad_cov(xs,a,b) gp_exp_quad_cov(vs,{o},a,b)
gp_exp_quad_cov(vs,a,{a,b,c}) gp_exponential_cov(xs,a,b) gp_exponential_cov(vs,a,{a,b,c})
gp_matern32_cov(xs,{p},a,b) gp_matern32_cov(vs,a,b) gp_matern52_cov(xs,a,b) gp_matern52_cov(vs,a,{a,b,c})
gp_periodic_cov(xs,a,b,c) gp_periodic_cov(vs,{o},a,b,c) gp_dot_prod_cov(xs,a) gp_dot_prod_cov(vs,{o},a)
multi_normal_lpdf(v|w,S) multi_normal_lpdf(vs|r,S) multi_normal_lpdf(o|vs,S) multi_normal_lpdf(v|w,A)
multi_normal_lpdf(v|w,-S) multi_normal_cholesky_lpdf(vs|o,L) multi_normal_prec_lpdf(vs|o,S)
multi_student_t_lpdf(vs|b,o,S) multi_student_t_cholesky_lpdf(v|b,o,L) multi_gp_lpdf(A|S,w)
multi_gp_cholesky_lpdf(A|L,w) gaussian_dlm_obs_lpdf(B'|B,P,S[1:2,1:2],T,v,S)
gaussian_dlm_obs_lpdf(B'|B,P,w[1:2],T,v,S) wishart_lpdf(S|a+b,T) wishart_lpdf(S|a,T) inv_wishart_lpdf(S|a+b,T)
wishart_cholesky_lpdf(L|a+b,cholesky_decompose(T)) inv_wishart_cholesky_lpdf(L|a+b,cholesky_decompose(T))
lkj_corr_lpdf(R|a) lkj_corr_lpdf(R|1) lkj_corr_lpdf(R|z) lkj_corr_cholesky_lpdf(cholesky_decompose(R)|a)
lkj_cov_lpdf(S|v,w,a) dirichlet_lpdf(s|w) dirichlet_lpdf({s,reverse(s)}|w) dirichlet_lpdf(w|w)
dirichlet_lpdf(s|v) multinomial_lpmf(ns|s) multinomial_lpmf(ns|w) multinomial_logit_lpmf(ns|v)
dirichlet_multinomial_lpmf(ns|w) categorical_lpmf(ks|s) categorical_lpmf(2|w) categorical_lpmf(4|s)
categorical_logit_lpmf(ks|v) ordered_logistic_lpmf(ks|v,o) ordered_logistic_lpmf(4|a,o)
ordered_logistic_lpmf(2|a,v) ordered_logistic_lpmf(ks|v,{o,o,2*o}) ordered_probit_lpmf(ks|v,o)
ordered_probit_lpmf(4|a,o) normal_id_glm_lpdf(v|A,a,w,b) normal_id_glm_lpdf(v|r,o,w,w)
bernoulli_logit_glm_lpmf(bits|A,a,v) bernoulli_logit_glm_lpmf(1|A,o,v) poisson_log_glm_lpmf(ns|A,a,v/9)
binomial_logit_glm_lpmf(ns|9,A,a,v) neg_binomial_2_log_glm_lpmf(ns|A,a,v/9,b)
ordered_logistic_glm_lpmf(ks|A,v,o) ordered_logistic_glm_lpmf(ks|r,v,o) categorical_logit_glm_lpmf(ks|B,v,B')
hmm_marginal(B,P,s) hmm_hidden_state_prob(B,P,s) hmm_marginal(B,A,s) reduce_sum(part,ns,1,w)
map_rect(shard,v,vs,{{0.5},{1.5}},{{2},{3}}) ode_rk45_tol(decay,w[1:2],0,{c,b},1e-11,1e-11,9999,a)
ode_bdf_tol(decay,w[1:2],p,{c,b},1e-12,1e-12,9999,a) ode_ckrk_tol(decay,w[1:2],0,{c,b},1e-11,1e-11,9999,a)
ode_adams_tol(decay,w[1:2],0,{c,b},1e-12,1e-12,9999,a) ordered_unconstrain(o) simplex_unconstrain(s)
lower_bound_unconstrain(w,z) lower_upper_bound_unconstrain(w,z,3) cov_matrix_unconstrain(S)
corr_matrix_unconstrain(R) cholesky_factor_cov_unconstrain(L) normal_lpdf(v|r,w) normal_lpdf(xs|a,v)
normal_lcdf(v|r,w) normal_cdf(v|a,w) normal_lpdf(rep_vector(0,0)|a,b) poisson_lpmf(0|0) poisson_lpmf(1|0)
bernoulli_lpmf(0|0) bernoulli_lpmf(1|1) binomial_lpmf(0|9,0) binomial_lpmf(9|9,1) binomial_lpmf(0|0,p)
exponential_lpdf(0|b) gamma_lpdf(0|1,b) beta_lpdf(0|1,b) lognormal_lpdf(0|z,b) weibull_lpdf(0|1,b)
wiener_lpdf(a|b,p,c/2,z) wiener_lpdf(w+1|b,p,c/2,v) wiener_lpdf(0.32|b,p,c/2,z) wiener_lpdf(30|b,p,c/2,z)
wiener_lpdf(a|b,p,c/2,z,c) wiener_lpdf(w+1|w,w/9,s,v,w) solve_newton_tol(balance,w[1:2],1e-9,1e-12,200,a)
solve_powell_tol(balance,w[1:2],1e-12,1e-12,2000,a) algebra_solver(old_balance,w[1:2],w,{0.5},{1},1e-12,1e-12,2000)
algebra_solver_newton(old_balance,w[1:2],w,{0.5},{1},1e-9,1e-12,200) integrate_1d(bump,p,b,{a},{1.5},{2})
integrate_1d(bump,0,positive_infinity(),{a},{0.5},{1},1e-10) falling_factorial(5,2)/3 rising_factorial(ns,2)[1]/4
integrate_1d(bump,negative_infinity(),c,{a},{2.0},{2}) (sum(rep_array(a,0))+1)/2 (1?1:mean(ns))/2
multi_normal_lpdf(rep_vector(p,40)|rep_vector(z,40),kernel(a,zero))
generalized_inverse(v*w') generalized_inverse(B*B') generalized_inverse(B*(B'*append_col(A,v))) -ns abs(-ns)[1]/3
"""


LEFT_OUT = {
    "Stan's tail underflows": "normal_lccdf(30|z,b) std_normal_lccdf(30|)",
    "Stan has no value at the end of the support": "beta_lpdf(0|1,b) weibull_lpdf(0|1,b)",
    "SciPy agrees with us for a negative scale, and Stan does not": "scale_matrix_exp_multiply(z,A,B)",
    "stanc types it as an integer, and its C++ as a real": "falling_factorial(5,2)/3 rising_factorial(ns,2)[1]/4",
    "NumPy agrees with us, as Stan takes the rank to be full": "generalized_inverse(B*(B'*append_col(A,v)))",
    "Stan hangs or crashes": "solve_newton_tol(balance,w[1:2],1e-3,1e-6,200,none) "
    "solve_newton_tol(balance,w[1:2],1e-3,1e-6,200,endless) 7%/%(a>9) 7/(a>9) divide(7,a>9)",
    "Stan fails on valid arguments": "hypergeometric_rng(6,20,9)",
    "on data Stan gives NaN, and on parameters it rejects": "log_determinant_spd(-S) "
    "log_determinant_spd(with_corner(S,none)) log_determinant_spd(with_corner(S,p/9))",
    "Stan lets an infinity through, and we name it": "lambert_w0(-endless) multi_normal_lpdf(v*endless|r,S) "
    "multi_normal_lpdf({v,w*endless}|v,S) multi_normal_prec_lpdf(v*endless|r,S) "
    "bernoulli_logit_glm_lpmf(bits|with_corner(A,endless),z,v) gp_exp_quad_cov({v,w*endless},vs,a,b) "
    "gp_exp_quad_cov(vs,{v,w*endless},a,b)",
    "it is at a jump, or outside the function's domain": "fmod(w,p) lmgamma(3,z)",
}


def of_laws() -> Iterator[str]:
    lines = LAWS.strip().splitlines()
    first_count = next(place for place, line in enumerate(lines) if line.startswith(FIRST_COUNT))
    for place, line in enumerate(lines):
        name, listed, usual, edges = line.split()
        arguments, is_count = [] if listed == "-" else listed.split(","), place >= first_count
        density = name + ("_lpmf" if is_count else "_lpdf")

        def call(function: str, x: str, rest: list[str] = arguments) -> str:
            return f"{function}({x}|{','.join(rest)})"

        tails = [] if name in WITHOUT_TAILS else [f"{name}_lcdf", f"{name}_lccdf"]
        tails = [] if name == "loglogistic" else tails
        for x in (usual, *edges.split(",")):
            yield call(density, x)
        for x in (usual, *edges.split(",")[-2:]):
            yield from (call(function, x) for function in tails)
        if name not in (*WITHOUT_TAILS, "beta_proportion"):
            yield call(f"{name}_cdf", usual)
        # Each real argument where it is negative.
        for at in (at for at, argument in enumerate(arguments) if argument in "abcp"):
            yield call(density, usual, [*arguments[:at], f"-{arguments[at]}", *arguments[at + 1 :]])
        # So many rows that they are not unrolled.
        many = f"rep_array({usual},300)" if is_count else f"{usual}*linspaced_vector(300,0.9,1.1)"
        spread = [f"{it}*linspaced_vector(300,1.1,0.9)" if it.isalpha() else it for it in arguments]
        if name != "hypergeometric":
            yield call(density, many, spread)


def calls() -> Iterator[str]:
    yield from of_laws()
    for name in OF_ONE.split():
        yield from (f"{name}({x})" for x in ("p", "z", "a", "0", "1", "-40.5", "30.3", "B/3"))
    for name in OF_TWO.split():
        yield from (f"{name}({pair})" for pair in ("b,a", "p,b", "z,a", "a,z", "w,p", "40.5,0.001"))
    for name in OF_AN_ORDER.split():
        yield from (f"{name}({pair})" for pair in ("2,a", "1,25.5", "3,z"))
    for names, arguments in ((OF_CONTAINERS, "v r xs B"), (OF_LISTS, "v r xs"), (OF_MATRICES, "B L")):
        yield from (f"{name}({x})" for name in names.split() for x in arguments.split())
    yield from (f"{entry.replace(':', '_constrain(', 1)})" for entry in TRANSFORMS.split())
    yield from OTHERS.split()
