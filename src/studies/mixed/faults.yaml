dropped_leverage:
  what: A new row's residual is not scaled by its leverage.
  file: src/offkilter/mixed/deviance/regression.py
  old: "residual**2 / (1 + leverage) / sse"
  new: "residual**2 / sse"
  checks: [reference]
wrong_count:
  what: A continuous term counts the rows of its cell without the tested one.
  file: src/offkilter/mixed/deviance/regression.py
  old: "term = (self.n_rows + 1) * np.log1p("
  new: "term = self.n_rows * np.log1p("
  checks: [reference]
row_not_left_out:
  what: A fitted row's residual is taken from the fit that includes it.
  file: src/offkilter/mixed/deviance/regression.py
  old: " / np.maximum(slack, _DOMINANT) / self.sse"
  new: " / self.sse"
  checks: [reference]
dropped_factor:
  what: The discrete terms lack their factor 2.
  file: src/offkilter/mixed/deviance/gaussian.py
  old: "Terms(2 * (family - parent))"
  new: "Terms(family - parent)"
  checks: [reference]
wrong_penalty:
  what: The BIC charges 1 for each parameter, not log n.
  file: src/offkilter/mixed/graph/scores.py
  old: "math.log(table.n_rows) if"
  new: "1.0 if"
  checks: [reference]
wrong_degrees_of_freedom:
  what: The null counts the tested row in the residual degrees of freedom.
  file: src/offkilter/mixed/deviance/gaussian.py
  old: "int(self.as_printed)"
  new: "1"
  checks: [level]
subsampled_forest:
  what: Isolation Forest's trees see 256 rows each, which weakens the baseline.
  file: src/studies/mixed/forest.py
  old: "job.params, repeat, 1.0)"
  new: 'job.params, repeat, "auto")'
  checks: [covertype]
  reuse: [mixed_performance]
unscaled_residual:
  what: The studentized residual lacks its degrees of freedom.
  file: src/offkilter/mixed/deviance/regression.py
  old: "np.sqrt(df * np.expm1("
  new: "np.sqrt(n_rows * np.expm1("
  checks: [reference]
