# Each method of CmdStanR, on the CmdStan that the variable CMDSTAN names. The answers are exact.
library(cmdstanr)
set_cmdstan_path(Sys.getenv("CMDSTAN"))

near <- function(draws, right, wrong) {
  error <- posterior::mcse_mean(draws)
  stopifnot(abs(mean(draws) - right) < 4.5 * error, abs(mean(draws) - wrong) > 4.5 * error)
}
of <- function(fit, name) posterior::extract_variable_matrix(fit$draws(), name)

example <- file.path(cmdstan_path(), "examples", "bernoulli", "bernoulli.stan")
model <- cmdstan_model(example, dir = tempdir())
data <- list(N = 10, y = c(0, 1, 0, 0, 0, 0, 0, 0, 0, 1))
stopifnot(model$check_syntax(), model$variables()$data$y$dimensions == 1)

fit <- model$sample(data = data, seed = 123, chains = 4, parallel_chains = 2, refresh = 500)
near(of(fit, "theta"), 3 / 12, 2 / 10)
stopifnot(all(fit$diagnostic_summary()$num_divergent == 0), all(is.finite(fit$time()$chains$total)))
fit$cmdstan_summary()
fit$cmdstan_diagnose()

starts <- function() list(theta = 0.9)
saved <- model$sample(data = data, seed = 1, save_warmup = TRUE, iter_warmup = 300, thin = 2, init = starts,
                      sig_figs = 4, refresh = 0)
stopifnot(dim(saved$draws(inc_warmup = TRUE))[1] == 650)
near(of(saved, "theta"), 3 / 12, 2 / 10)

stopifnot(abs(model$optimize(data = data, seed = 1)$mle() - 2 / 10) < 1e-3)
top <- model$optimize(data = data, seed = 1, jacobian = TRUE)
stopifnot(abs(top$mle() - 3 / 12) < 1e-3)
theta <- of(model$laplace(data = data, mode = top, draws = 4000, seed = 1), "theta")
near((qlogis(theta) - qlogis(3 / 12))^2, 4 / 9, 1 / 1.6)

predicting <- cmdstan_model(write_stan_file("
  data { int M; }
  parameters { real<lower=0, upper=1> theta; }
  generated quantities { int wins = binomial_rng(M, theta); }"))
for (earlier in list(fit, fit$draws())) {
  near(of(predicting$generate_quantities(earlier, data = list(M = 100), seed = 1), "wins"), 25, 20)
}
fixed <- predicting$sample(data = list(M = 100), fixed_param = TRUE, init = starts, seed = 1, refresh = 0)
near(of(fixed, "wins"), 90, 89)
