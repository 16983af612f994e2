# Simulated data, and a model of each kind that brms's manual shows, as arguments of `brm`.
set.seed(1)
n <- 120
d <- data.frame(x = rnorm(n), z = runif(n), g = factor(rep(1:12, each = 10)), h = factor(rep(1:8, 15)), t = rep(1:10, 12))
eta <- 0.5 + 0.7 * d$x + rnorm(12, 0, 0.6)[d$g]
d <- within(d, {
  y <- eta + sin(4 * z) + rnorm(n, 0, 0.6)
  y2 <- 0.5 * y + rnorm(n)
  positive <- rgamma(n, 4, 4 / exp(eta / 2))
  count <- rnbinom(n, mu = exp(eta), size = 4)
  zeros <- count * rbinom(n, 1, 0.7)
  hurdle <- positive * rbinom(n, 1, 0.7)
  trials <- 10L
  wins <- rbinom(n, trials, plogis(eta))
  yes <- rbinom(n, 1, plogis(eta))
  share <- rbeta(n, 8 * plogis(eta), 8 * plogis(-eta))
  edged <- ifelse(z < 0.1, 0, ifelse(z > 0.9, 1, share))
  grade <- cut(eta + rlogis(n), c(-Inf, -0.5, 0.7, 2, Inf), labels = FALSE)
  kind <- factor(grade)
  level <- ordered(cut(x + rnorm(n), 4, labels = FALSE))
  censored <- as.integer(y > 2)
  capped <- pmin(y, 2)
  error <- runif(n, 0.2, 0.5)
  gappy <- replace(x, seq(5, n, 10), NA)
  parts <- ifelse(runif(n) < 0.4, rnorm(n, 4), rnorm(n, -2))
  angle <- atan2(sin(0.4 * x + rnorm(n, 0, 0.5)), 1)
  other <- sample(g)
  decay <- 3 * exp(-1.5 * z) + rnorm(n, 0, 0.2)
  seconds <- 0.3 + rgamma(n, 3, 6)
})
d$counts <- t(sapply(d$x, function(x) rmultinom(1, 10, c(1, exp(x / 2), 2))))
d$shares <- prop.table(matrix(rgamma(3 * n, 3), n), 1)
colnames(d$counts) <- colnames(d$shares) <- c("a", "b", "c")
ring <- outer(1:12, 1:12, function(i, j) as.numeric(abs(i - j) %in% c(1, 11)))
kin <- 0.5^abs(outer(1:12, 1:12, "-"))
dimnames(ring) <- dimnames(kin) <- list(1:12, 1:12)

cases <- list(
  linear = list(y ~ x * z),
  intercepts = list(y ~ x + (1 | g)),
  slopes = list(y ~ x + (x | g)),
  crossed = list(y ~ x + (1 | g) + (1 | h)),
  uncorrelated = list(y ~ x + (x || g)),
  members = list(y ~ x + (1 | mm(g, other))),
  kinship = list(y ~ x + (1 | gr(g, cov = kin)), data2 = list(kin = kin)),
  student = list(y ~ x, family = student()),
  skew = list(y ~ x, family = skew_normal()),
  quantile = list(bf(y ~ x, quantile = 0.25), family = asym_laplace()),
  distributional = list(bf(y ~ x, sigma ~ z)),
  nonlinear = list(bf(decay ~ a * exp(-b * z), a + b ~ 1, nl = TRUE),
                   prior = prior(normal(2, 2), nlpar = a) + prior(normal(1, 2), nlpar = b)),
  multivariate = list(bf(mvbind(y, y2) ~ x) + set_rescor(TRUE)),
  spline = list(y ~ x + s(z)),
  tensor = list(y ~ t2(x, z)),
  process = list(y ~ x + gp(t)),
  approximate_process = list(y ~ x + gp(z, k = 10, c = 1.25)),
  monotonic = list(y ~ mo(level)),
  horseshoe = list(y ~ x + z + h, prior = prior(horseshoe(1))),
  r2d2 = list(y ~ x + z + h, prior = prior(R2D2())),
  bernoulli = list(yes ~ x + (1 | g), family = bernoulli()),
  probit = list(wins | trials(trials) ~ x, family = binomial("probit")),
  beta_binomial = list(wins | trials(trials) ~ x, family = beta_binomial()),
  poisson = list(count ~ x + offset(z) + (1 | g), family = poisson()),
  negative_binomial = list(count ~ x, family = negbinomial()),
  zero_inflated = list(bf(zeros ~ x, zi ~ z), family = zero_inflated_poisson()),
  hurdle_counts = list(zeros ~ x, family = hurdle_negbinomial()),
  hurdle_lognormal = list(hurdle ~ x, family = hurdle_lognormal()),
  gamma = list(positive ~ x, family = Gamma("log")),
  weibull = list(positive | cens(censored) ~ x, family = weibull()),
  shifted = list(seconds ~ x, family = shifted_lognormal()),
  beta = list(share ~ x, family = Beta()),
  inflated_beta = list(edged ~ x, family = zero_one_inflated_beta()),
  circular = list(angle ~ x, family = von_mises()),
  cumulative = list(grade ~ x + (1 | g), family = cumulative()),
  stopping = list(grade ~ cs(x), family = sratio()),
  adjacent = list(grade ~ x, family = acat()),
  categorical = list(kind ~ x, family = categorical()),
  multinomial = list(counts | trials(trials) ~ x, family = multinomial()),
  dirichlet = list(shares ~ x, family = dirichlet()),
  censored = list(capped | cens(censored) ~ x),
  truncated = list(positive | trunc(lb = 0) ~ x),
  weighted = list(y | weights(error) ~ x),
  meta_analysis = list(y | se(error) ~ 1 + (1 | g)),
  missing = list(bf(y ~ mi(gappy)) + bf(gappy | mi() ~ z) + set_rescor(FALSE)),
  mismeasured = list(y ~ me(x, error)),
  autoregressive = list(y ~ x + ar(t, g)),
  arma = list(y ~ x + arma(t, g, cov = TRUE)),
  spatial = list(y ~ x + car(ring, gr = g), data2 = list(ring = ring)),
  mixture = list(parts ~ 1, family = mixture(gaussian, gaussian),
                 prior = prior(normal(-2, 3), Intercept, dpar = mu1) + prior(normal(4, 3), Intercept, dpar = mu2)),
  wiener = list(seconds | dec(yes) ~ x, family = wiener()),
  threading = list(count ~ x + (1 | g), family = poisson(), threads = threading(2))
)
