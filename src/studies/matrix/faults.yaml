wrong_divisor:
  what: Covariances of the cells are divided by N - 1, as equation 4 prints it, and not by N.
  file: src/offkilter/robust/geometry.py
  old: "covariance /= len(rows)"
  new: "covariance /= len(rows) - 1"
  checks: [paper]
  reuse: [matrix_examples, matrix_cutoffs]
cutoff_ten_times:
  what: The squared Hardin-Rocke cutoff is ten times too high.
  file: src/offkilter/robust/distributions/hardin_rocke.py
  old: "m * dim / (c * dof)"
  new: "10 * m * dim / (c * dof)"
  checks: [table_5]
f_degrees_of_freedom:
  what: The F distribution of the robust distance has m - cells degrees of freedom, one too few.
  file: src/offkilter/robust/distributions/hardin_rocke.py
  old: "dof = m - dim + 1"
  new: "dof = m - dim"
  checks: [paper]
  reuse: [matrix_examples, matrix_cutoffs]
mcd_half_subset:
  what: The MCD keeps half of the observations, whatever the number of cells.
  file: src/offkilter/robust/arguments.py
  old: "least = (n + dim + 1) // 2"
  new: "least = (n + 1) // 2"
  checks: [references]
mcd_no_consistency_factor:
  what: The raw MCD covariance lacks its consistency factor.
  file: src/offkilter/robust/mcd/reweighting.py
  old: "h / (h - 1) * consistency_factor(p, h / n) * "
  new: "h / (h - 1) * "
  checks: [references]
classical_new_as_member:
  what: New matrices are tested by the Beta distribution of the fitted ones.
  file: src/offkilter/matrix/vectorised.py
  old: "new_null(n, cells, 1)"
  new: "fitted_null(n, cells, 1)"
  checks: [references]
kronecker_divisor:
  what: The column covariance is divided by N - 1 times the rows, not N times.
  file: src/offkilter/matrix/kronecker/likelihood.py
  old: "tall / (n * n_rows)"
  new: "tall / ((n - 1) * n_rows)"
  checks: [references]
shapley_untransposed:
  what: Cell contributions use the column whitener untransposed.
  file: src/offkilter/matrix/kronecker/likelihood.py
  old: "fit.column.whitener.mT)"
  new: "fit.column.whitener)"
  checks: [references]
mmcd_keeps_worst_start:
  what: The matrix MCD ranks its subsets the wrong way round.
  file: src/offkilter/matrix/kronecker/search.py
  old: "ascending(objective)"
  new: "ascending(-objective)"
  checks: [references]
mmcd_no_consistency_factor:
  what: The matrix MCD's covariance lacks its consistency factor.
  file: src/offkilter/matrix/kronecker/estimate.py
  old: "consistency_factor(free[:, 0].size, kept) if h"
  new: "1.0 if h"
  checks: [references]
generator_power:
  what: The density of the squared GMD under a general generator has one power too many.
  file: src/offkilter/matrix/distributions.py
  old: "(np.size(self.mean) / 2 - 1) * np.log"
  new: "(np.size(self.mean) / 2) * np.log"
  checks: [theory]
