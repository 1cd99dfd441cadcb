# Write the example data of robustbase and rrcov, with the subsets that covMcd and ltsReg find.
# Usage: Rscript workflow/r/example_fits.R OUTPUT.json

suppressPackageStartupMessages({
  library(robustbase)
  library(jsonlite)
})
packages <- c("robustbase", "rrcov")
examples <- new.env()
for (package in packages) {
  files <- unique(sub(".*\\((.*)\\)", "\\1", data(package = package)$results[, "Item"]))
  data(list = files, package = package, envir = examples)
}

# Every table's numeric columns and complete rows, if it has 2 to 40 columns and over twice as many rows.
numbers <- function(table) unname(data.matrix(na.omit(Filter(is.numeric, as.data.frame(table)))))
tables <- lapply(Filter(function(x) length(dim(x)) == 2, mget(sort(ls(examples)), examples)), numbers)
tables <- Filter(function(x) ncol(x) %in% 2:40 && nrow(x) > 2 * ncol(x), tables)

# The data sets that are examples of linear regression.
formulas <- list(
  aircraft = Y ~ ., airmay = Y ~ ., alcohol = logSolubility ~ ., Animals2 = log(brain) ~ log(body),
  cloud = CloudPoint ~ ., coleman = Y ~ ., delivery = delTime ~ ., education = Y ~ X1 + X2 + X3, exAM = y ~ .,
  hbk = Y ~ ., heart = clength ~ ., kootenay = Newgate ~ ., lactic = Y ~ ., pension = Reserves ~ .,
  phosphor = plant ~ ., pilot = Y ~ ., salinity = Y ~ ., SiegelsEx = y ~ ., starsCYG = log.light ~ .,
  steamUse = Steam ~ ., telef = Calls ~ ., toxicity = toxicity ~ ., wood = y ~ .
)

mcd_case <- function(name, alpha) {
  set.seed(1)
  fit <- tryCatch(suppressWarnings(covMcd(tables[[name]], alpha = alpha)), error = function(e) NULL)
  singular <- !is.null(fit) && fit$crit == -Inf
  list(
    method = "MCD", name = name, alpha = alpha, x = tables[[name]], failed = is.null(fit), singular = singular,
    h = fit$quan, best = fit$best - 1, flagged = fit$mcd.wt == 0
  )
}

lts_case <- function(name, alpha) {
  frame <- numbers(model.frame(formulas[[name]], examples[[name]]))
  z <- frame[, -1, drop = FALSE]
  set.seed(1)
  fit <- ltsReg(z, frame[, 1], alpha = alpha, mcd = FALSE)
  list(
    method = "LTS", name = name, alpha = alpha, x = z, y = frame[, 1], failed = FALSE, singular = FALSE,
    h = fit$quan, best = fit$best - 1, flagged = unname(fit$lts.wt == 0)
  )
}

cases <- c(
  Map(mcd_case, rep(names(tables), 2), rep(c(0.5, 0.75), each = length(tables))),
  Map(lts_case, rep(names(formulas), 2), rep(c(0.5, 0.75), each = length(formulas)))
)
versions <- lapply(setNames(nm = packages), packageDescription, fields = "Version")
write_json(
  list(versions = versions, cases = unname(cases)), commandArgs(trailingOnly = TRUE)[1],
  digits = NA, auto_unbox = TRUE, null = "null"
)
