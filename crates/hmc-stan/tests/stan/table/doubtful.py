"""Calls at and past the edges of what their functions allow, with the arguments of values.stan."""

from collections.abc import Iterator

from calls import FIRST_COUNT, LAWS, OF_AN_ORDER, OF_ONE, OF_TWO, WITHOUT_TAILS

ODD_REALS = ("-a", "zero", "none", "endless")
ODD_COUNTS = ("-1", "0", "20")
ODD_SHARES = ("a", "1+zero")
# What stands in turn for each argument of these calls that has its name.
STAND_INS = {
    "a": ODD_REALS,
    "b": ODD_REALS,
    "c": ODD_REALS,
    "p": (*ODD_REALS, *ODD_SHARES),
    "z": ("none", "endless"),
    "v": ("v*none", "v*endless"),
    "r": ("r*none", "r*endless"),
    "xs": ("{b,z,none}", "{b,z,endless}"),
    "vs": ("{v,w*none}", "{v,w*endless}"),
    "w": ("v", "w*zero", "w*none", "w*endless"),
    "s": ("w", "[a,1-a,zero]'", "[p,1-p,zero]'", "s*none"),
    "o": ("v", "[z,p,p]'", "[z,p,endless]'", "[z,none,a]'"),
    "A": ("with_corner(A,none)", "with_corner(A,endless)"),
    "B": ("with_corner(B,none)", "with_corner(B,endless)"),
    "S": ("A", "-S", "with_corner(S,none)", "with_corner(S,p/9)"),
    "T": ("A", "-T"),
    "L": ("S", "-L", "with_corner(L,zero)", "with_corner(L,none)"),
    "R": ("S", "[[1,p],[c,1]]", "[[1,a],[a,1]]"),
    "P": ("P'", "[[a,1-a,0],s',s']"),
    "ns": ("{2,-1,5}",),
    "ks": ("{3,0,2}", "{3,5,2}"),
    "bits": ("{1,2,0}",),
    "3": ("0", "-1"),
}
VALID = """
multi_normal_lpdf(v|r,S) multi_normal_lpdf(vs|v,S) multi_normal_cholesky_lpdf(v|r,L) multi_normal_prec_lpdf(v|r,S)
multi_student_t_lpdf(v|b,r,S) multi_student_t_cholesky_lpdf(v|b,r,L) multi_gp_lpdf(A|S,w)
multi_gp_cholesky_lpdf(A|L,w) gaussian_dlm_obs_lpdf(A|A,A,S,T,v,S) gaussian_dlm_obs_lpdf(A|A,A,w,T,v,S)
wishart_lpdf(S|4,T) wishart_lpdf(T|b,T) inv_wishart_lpdf(S|b,T) wishart_cholesky_lpdf(L|b,L)
inv_wishart_cholesky_lpdf(L|b,L) lkj_corr_lpdf(R|a) lkj_corr_cholesky_lpdf(L|a) lkj_cov_lpdf(S|v,w,a)
dirichlet_lpdf(s|w) multinomial_lpmf(ns|s) multinomial_logit_lpmf(ns|v) dirichlet_multinomial_lpmf(ns|w)
categorical_lpmf(ks|s) categorical_lpmf(1|s) categorical_logit_lpmf(ks|v) ordered_logistic_lpmf(ks|v,o)
ordered_logistic_lpmf(1|z,o) ordered_probit_lpmf(ks|v,o) ordered_probit_lpmf(1|z,o) normal_id_glm_lpdf(v|A,z,v,b)
bernoulli_logit_glm_lpmf(bits|A,z,v) poisson_log_glm_lpmf(ns|A,z,v) binomial_logit_glm_lpmf(ns|9,A,z,v)
neg_binomial_2_log_glm_lpmf(ns|A,z,v,b) ordered_logistic_glm_lpmf(ks|A,v,o) categorical_logit_glm_lpmf(ks|A,v,A)
hmm_marginal(B,P,s) hmm_hidden_state_prob(B,P,s) wiener_lpdf(b|a,p,p,z) wiener_lpdf(b|a,p,p,z,c)
wiener_lpdf(b|a,p,p,z,c,0.1,0.1) wiener_lcdf_unnorm(b,a,p,p,z) wiener_lccdf_unnorm(b,a,p,p,z)
categorical_rng(s) categorical_logit_rng(v) ordered_logistic_rng(z,o) ordered_probit_rng(z,o) multinomial_rng(s,3)
multinomial_logit_rng(v,3) dirichlet_multinomial_rng(w,3) multi_normal_rng(v,S) multi_normal_cholesky_rng(v,L)
multi_student_t_rng(b,v,S) multi_student_t_cholesky_rng(b,v,L) wishart_rng(b,S) inv_wishart_rng(b,S)
wishart_cholesky_rng(b,L) inv_wishart_cholesky_rng(b,L) lkj_corr_rng(2,a) lkj_corr_cholesky_rng(2,a)
hmm_latent_rng(A/9,P,s) bernoulli_logit_glm_rng(A,v,v) cholesky_decompose(S) chol2inv(L) inverse_spd(S)
log_determinant_spd(S) mdivide_left_spd(S,v) mdivide_right_spd(r,S) eigenvalues_sym(S) eigenvectors_sym(S)
eigendecompose_sym(S).2 quad_form_sym(S,v) quad_form_sym(S,B) matrix_power(A,3) distance(v,r) squared_distance(v,r)
squared_distance(z,z) gp_exp_quad_cov(xs,a,b) gp_exp_quad_cov(vs,vs,a,b) gp_exponential_cov(xs,a,b)
gp_matern32_cov(xs,a,b) gp_matern52_cov(xs,xs,a,b) gp_periodic_cov(xs,a,b,c) gp_dot_prod_cov(xs,a)
hypergeometric_1F0(z,p) inc_beta(a,b,p) inv_inc_beta(a,b,p) log_mix(p,z,z) log_mix(s,v) log_mix(s,vs)
falling_factorial(z,3) rising_factorial(z,3) choose(3,3) quantile(v,0.3) sort_asc(v) sort_desc(xs) to_int(z)
uniform_simplex(3) one_hot_vector(3,3) one_hot_array(3,3) one_hot_int_array(3,3)
one_hot_row_vector(3,3) rep_vector(z,3) rep_array(z,3) rep_matrix(z,3,3) zeros_vector(3) ones_array(3)
identity_matrix(3) linspaced_vector(3,0,1) segment(v,3,1) head(v,3) tail(v,3) rank(v,3) col(A,3) row(A,3)
ordered_unconstrain(o) positive_ordered_unconstrain(o) simplex_unconstrain(s) unit_vector_unconstrain(w)
sum_to_zero_unconstrain(w) cholesky_factor_cov_unconstrain(L) lower_bound_unconstrain(a,p)
upper_bound_unconstrain(p,a) lower_upper_bound_unconstrain(c,p,a) lower_upper_bound_constrain(z,p,a)
offset_multiplier_constrain(z,z,a) offset_multiplier_unconstrain(z,z,a) unit_vector_constrain(w)
reduce_sum(part,ns,3,w) ode_rk45(decay,w[1:2],0,{1.0},z) ode_bdf(decay,w[1:2],p,{1.0},1)
solve_newton_tol(balance,w[1:2],1e-3,1e-6,200,a)
"""
OTHERS = """
mean(rep_vector(a,0)) sd(rep_vector(a,0)) variance(rep_array(a,0)) max(rep_array(1,0)) min(rep_array(1,0))
max(rep_vector(a,0)) log_softmax(rep_vector(a,0)) softmax(rep_vector(a,0)) choose(99,50) to_int(1e10*a)
7%/%(a>9) 7%(a>9) 7/(a>9) ns[4*(a>0)] linspaced_vector(3,2,1) linspaced_int_array(3,2,1) lchoose(a,-a) lchoose(-a,-a)
linspaced_array(3,0,positive_infinity()) csr_to_dense_matrix(0,3,w[1:0],ks[1:0],{1}) tgamma(-2+zero)
csr_matrix_times_vector(0,3,w[1:0],ks[1:0],{1},v) quantile(v,1.5) multinomial_lpmf(ns[1:0]|s[1:0])
normal_lpdf(v[1:0]|z,-a) cauchy_lpdf(v[1:0]|z,-a) beta_lpdf(s[1:0]|-a,b) gamma_lpdf(w[1:0]|a,-b)
poisson_lpmf(ns[1:0]|-a) bernoulli_logit_lpmf(ns[1:0]|none) normal_lpdf(linspaced_vector(300,0,1)|z,a-1)
normal_lpdf(z|0,a-linspaced_vector(300,0,2)) gamma_lccdf(a-linspaced_vector(300,0,2)|a,b)
log1m(a*linspaced_vector(300,0,1)) uniform_lpdf(z|b,a) uniform_lcdf(z|a,a) pareto_type_2_lpdf(p|a,b,c)
von_mises_cdf(a+b|p,b) hypergeometric_lpmf(3|2,8,9) hypergeometric_lpmf(3|18,8,9) hypergeometric_lpmf(0|12,8,9)
discrete_range_lpmf(3|9,1) discrete_range_lcdf(3|9,1) binomial_logit_glm_lpmf(ns|4,A,z,v) wiener_lpdf(p|a,c,p,z)
ordered_probit_lpmf(1|z,o[1:0]) wishart_lpdf(S|a,T) inv_wishart_rng(a,S) unit_vector_unconstrain(v/norm2(v))
sum_to_zero_unconstrain(v-mean(v)) positive_ordered_unconstrain(o+2) corr_matrix_unconstrain(S)
cov_matrix_unconstrain(-S) stochastic_row_unconstrain(P) stochastic_row_unconstrain(P')
stochastic_column_unconstrain(P) cholesky_decompose(kernel(a,zero)) cholesky_decompose(kernel(a,p))
cholesky_decompose(kernel(a,zero)-identity_matrix(40)*2) eigenvalues_sym(kernel(a,p)) inverse_spd(kernel(a,p))
quad_form_sym(kernel(a,p),rep_vector(a,40)) mdivide_left_spd(kernel(a,p),rep_vector(a,40))
multi_normal_lpdf(rep_vector(p,40)|rep_vector(z,40),kernel(a,p)) wishart_lpdf(kernel(a,p)|50,kernel(b,0))
multi_normal_lpdf(rep_vector(p,40)|rep_vector(z,40),-kernel(a,0))
multi_normal_cholesky_lpdf(rep_vector(p,40)|rep_vector(z,40),kernel(a,0))
multi_normal_cholesky_lpdf(rep_vector(p,40)|rep_vector(z,40),cholesky_decompose(kernel(a,0)))
ode_rk45(decay,w[1:2],0,{b,c},a) ode_rk45(decay,w[1:2],0,{c,c},a) ode_rk45(decay,w[1:2],c,{c},a)
ode_rk45(decay,w[1:2]*none,0,{c},a) ode_rk45(decay,w[1:2],0,xs[1:0],a) ode_rk45_tol(decay,w[1:2],0,{c},0,1e-6,99,a)
ode_bdf_tol(decay,w[1:2],0,{c},1e-6,-1,99,a) ode_rk45_tol(decay,w[1:2],0,{c},1e-6,1e-6,0,a)
ode_rk45_tol(decay,w[1:2],0,{30.0},1e-12,1e-12,2,a) integrate_ode_rk45(old_decay,{a},b,{c},{p},{0.0},{0})
solve_newton(no_root,w,a) solve_powell(no_root,w,a) solve_newton(balance,w[1:2]*none,a)
solve_powell_tol(balance,w[1:2],-1,1e-6,200,a) solve_newton_tol(balance,w[1:2],1e-3,1e-6,0,a)
integrate_1d(bump,b,p,{a},{1.5},{2}) integrate_1d(bump,0,1,{a},{-1.5},{2}) std_normal_cdf(none) modulus(7,a>9)
linspaced_row_vector(3,2,1) ones_int_array(-1) ones_row_vector(-1) ones_vector(-1) rep_row_vector(a,-1)
zeros_array(-1) zeros_int_array(-1) zeros_row_vector(-1) divide(7,a>9)
"""


def split(call: str) -> tuple[str, list[str], str]:
    """The name, the arguments with the marks between them, and what follows."""
    name, rest = call.split("(", 1)
    inside, tail = rest.rsplit(")", 1)
    return name, inside.replace(",", " , ").replace("|", " | ").split(), tail


def varied(call: str, stand_ins: dict[str, tuple[str, ...]]) -> Iterator[str]:
    name, parts, tail = split(call)
    for at, part in enumerate(parts):
        for other in stand_ins.get(part, ()):
            yield f"{name}({''.join([*parts[:at], other, *parts[at + 1 :]])}){tail}"


def of_laws() -> Iterator[str]:
    is_count = False
    for line in LAWS.strip().splitlines():
        name, listed, usual, _ = line.split()
        is_count = is_count or line.startswith(FIRST_COUNT)
        given = "" if listed == "-" else listed
        stand_ins = STAND_INS | dict.fromkeys("13689", ODD_COUNTS)
        tails = [] if name in WITHOUT_TAILS else ["cdf"] if name == "loglogistic" else ["lcdf", "lccdf"]
        for suffix in ("lpmf" if is_count else "lpdf", *tails):
            yield from varied(f"{name}_{suffix}({usual}|{given})", stand_ins)
        if len(tails) > 1 and name != "beta_proportion":
            yield from varied(f"{name}_cdf({usual}|{given})", {it: odd[:1] for it, odd in stand_ins.items()})
        if name != "binomial_logit":
            yield from varied(f"{name}_rng({given})", stand_ins)


def doubtful_calls() -> Iterator[str]:
    yield from of_laws()
    yield from (f"{name}({x})" for name in OF_ONE.split() for x in ("none", "endless", "-endless", "-1+zero"))
    for name in OF_TWO.split():
        yield from varied(f"{name}(b,a)", STAND_INS)
    for name in OF_AN_ORDER.split():
        yield from (*varied(f"{name}(2,a)", STAND_INS), f"{name}(-2,a)")
    for call in VALID.split():
        yield from varied(call, STAND_INS)
    yield from OTHERS.split()
