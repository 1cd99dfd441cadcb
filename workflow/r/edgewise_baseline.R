# Write r_baseline.json: the two steps of the edgewise paper's mcd baseline, by robustbase.
# Usage: Rscript workflow/r/edgewise_baseline.R SAMPLES_JSON OUTPUT_JSON
library(robustbase)

# The deterministic MCD's half-sample, as one character for each row: 1 if it is inside.
half_sample <- function(rows) {
  best <- covMcd(rows, alpha = 0.5, nsamp = "deterministic")$best
  paste(as.integer(seq_len(nrow(rows)) %in% best), collapse = "")
}

fit <- function(sample) {
  fits <- apply(sample$white_x, 2, function(y) ltsReg(sample$white_z, y, intercept = FALSE, mcd = FALSE))
  coef <- signif(unname(sapply(fits, coefficients)), 6)
  trimmed <- function(fit, y) sum(sort((y - sample$white_z %*% fit$raw.coefficients)^2)[seq_len(fit$quan)])
  objectives <- mapply(trimmed, fits, split(sample$white_x, col(sample$white_x)))
  list(
    key = sample$key,
    checksum = sample$checksum,
    coef = coef,
    objective = round(mean(log(objectives)), 6),
    subset = half_sample(sample$dx - sample$dz %*% coef),
    given_coef = sample$given_coef,
    given_objective = sample$given_objective,
    given_subset = half_sample(sample$dx - sample$dz %*% sample$given_coef)
  )
}

paths <- commandArgs(TRUE)
set.seed(1)
fits <- lapply(jsonlite::read_json(paths[1], simplifyVector = TRUE, simplifyDataFrame = FALSE), fit)
source <- sprintf(
  "R %s, robustbase %s: ltsReg(intercept = FALSE), covMcd(alpha = 0.5, nsamp = \"deterministic\")",
  getRversion(), packageVersion("robustbase")
)
jsonlite::write_json(list(source = source, fits = fits), paths[2], auto_unbox = TRUE, digits = NA)
