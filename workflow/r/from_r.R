# Evaluate the R side of docs/from-r.md, as src/studies/robust/from_r.py has planned it.
# Usage: Rscript workflow/r/from_r.R PLAN.json OUTPUT.json

suppressPackageStartupMessages({
  library(robustbase)
  library(rrcov)
  library(jsonlite)
})
paths <- commandArgs(trailingOnly = TRUE)
plan <- read_json(paths[1], simplifyVector = TRUE, simplifyDataFrame = FALSE)
pdf(NULL)

# The numbers of a result, row by row; none for a plot or a printed summary.
numbers <- function(value) {
  if (is.numeric(value) || is.logical(value)) I(as.numeric(t(value))) else NULL
}

evaluate <- function(run) {
  names <- list2env(plan$inputs[[run$input]])
  value_of <- function(code) {
    set.seed(1)
    eval(parse(text = code), names)
  }
  value_of(run$call)
  run$values <- sapply(run$results, function(code) numbers(value_of(code)), simplify = FALSE)
  run[c("input", "call", "values")]
}

versions <- c(R = as.character(getRversion()), sapply(c("robustbase", "rrcov"), packageDescription, fields = "Version"))
json <- function(x) toJSON(x, digits = I(12), auto_unbox = TRUE, null = "null")
runs <- paste(vapply(lapply(plan$runs, evaluate), json, ""), collapse = ",\n")
text <- '{"versions": %s,\n"inputs": %s,\n"runs": [\n%s\n]}'
writeLines(sprintf(text, json(as.list(versions)), json(plan$inputs), runs), paths[2])
