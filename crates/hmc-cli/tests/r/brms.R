# Fits each of `formulas.R` on the CmdStan that the variable CMDSTAN names, and does with it what users do. If REAL_CMDSTAN
# names another, the ten kinds below are fitted on that too. Arguments choose cases by name.
suppressMessages(library(brms))
source("formulas.R")
COMPARED <- c("slopes", "distributional", "spline", "monotonic", "poisson", "hurdle_lognormal", "cumulative", "censored",
              "autoregressive", "mixture")

timed_fit <- function(case, cmdstan) {
  suppressMessages(cmdstanr::set_cmdstan_path(Sys.getenv(cmdstan)))
  # Each CmdStan makes its own executable.
  options(cmdstanr_write_stan_file_dir = tempfile())
  seconds <- system.time(fit <- do.call(brm, c(case, list(data = d, backend = "cmdstanr", seed = 1, silent = 2, refresh = 0))))
  list(fit = fit, seconds = seconds[["elapsed"]])
}

summarised <- function(fit) {
  table <- posterior::summarise_draws(as_draws_array(fit), "mean", "mcse_mean", "rhat")
  table[table$variable != "lp__" & is.finite(table$rhat), ]
}

check <- function(name) {
  ours <- timed_fit(cases[[name]], "CMDSTAN")
  fit <- ours$fit
  response <- if (is.mvbrmsformula(formula(fit))) "y"
  stopifnot(nrow(summary(fit)$fixed) > 0, all(is.finite(predict(fit, newdata = d[1:4, ], resp = response, ndraws = 20))))
  # brms has no such plot for a response that is a matrix.
  if (!name %in% c("multinomial", "dirichlet")) pp_check(fit, resp = response, ndraws = 5)
  stopifnot(is.finite(loo(fit, resp = response, ndraws = 400)$estimates[1, 1]))
  stopifnot(ndraws(update(fit, newdata = d[-n, ], chains = 1, seed = 2, silent = 2, refresh = 0)) == 1000)
  own <- summarised(fit)
  line <- sprintf("| %s | %.1f | %.3f |", name, ours$seconds, max(own$rhat))
  if (name %in% COMPARED && nzchar(Sys.getenv("REAL_CMDSTAN"))) {
    theirs <- timed_fit(cases[[name]], "REAL_CMDSTAN")
    both <- merge(own, summarised(theirs$fit), by = "variable")
    gap <- max(abs(both$mean.x - both$mean.y) / sqrt(both$mcse_mean.x^2 + both$mcse_mean.y^2))
    line <- sprintf("%s %.1f | %.1f |", line, theirs$seconds, gap)
    if (gap > 4.5) stop("the means disagree: ", line)
  }
  stopifnot(max(own$rhat) < 1.05)
  line
}

chosen <- if (length(commandArgs(TRUE))) commandArgs(TRUE) else names(cases)
cat("| Model | Seconds | R-hat | The real CmdStan's seconds | Largest gap, in standard errors |\n|---|--:|--:|--:|--:|\n")
failures <- 0
for (name in chosen) {
  line <- tryCatch(suppressWarnings(suppressMessages(check(name))), error = function(error) {
    failures <<- failures + 1
    paste("|", name, "| failed:", conditionMessage(error), "|")
  })
  cat(line, "\n", sep = "")
}
quit(status = as.integer(failures > 0))
