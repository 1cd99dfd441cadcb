# The two factors in covMcd's raw covariance at the sizes of the matrix paper's Table 5.
# Rscript workflow/r/matrix_covmcd_factors.R data/reference/matrix/covmcd_factors.csv
library(robustbase)

n <- 8900
sides <- c(6, 18, 30, 42)
cells <- sort(unique(c(outer(sides, sides))))
h <- h.alpha.n(0.5, n, cells)
factors <- data.frame(
  n, cells, h,
  consistency = mapply(.MCDcons, cells, h / n),
  small_sample = sapply(cells, .MCDcnp2, n = n, alpha = 0.5),
  source = paste("robustbase", packageDescription("robustbase")$Version)
)
write.csv(factors, commandArgs(trailingOnly = TRUE)[1], row.names = FALSE, quote = FALSE)
