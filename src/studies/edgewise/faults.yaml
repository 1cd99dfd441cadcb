# The estimator's checks refit three stored problems, so most faults need no new simulation.
weight_dropped:
  what: Differences are not multiplied by the root of the edge's weight.
  file: src/offkilter/edgewise/laplacian/edge_list.py
  old: "(values[earlier] - values[later]) * np.sqrt(self.weight)[:, None]"
  new: "values[earlier] - values[later]"
  checks: [simulation]
  reuse: [edgewise_simulate]
resistance_dropped:
  what: The covariance is scaled to the median distance, not to that of the distance over its resistance.
  file: src/offkilter/edgewise/estimation/regression.py
  old: "statistics = model.distances(edges.rows) / edges.variance"
  new: "statistics = model.distances(edges.rows)"
  checks: [simulation]
  reuse: [edgewise_simulate]
wrong_degrees_of_freedom:
  what: The median is that of chi-square with p + 1 degrees of freedom.
  file: src/offkilter/edgewise/estimation/regression.py
  old: "chdtri(edges.p, 0.5)"
  new: "chdtri(edges.p + 1, 0.5)"
  checks: [simulation]
  reuse: [edgewise_simulate]
wrong_reweighting_cutoff:
  what: The refit keeps the edges below the 0.95 quantile, not the 0.975.
  file: src/offkilter/edgewise/estimation/regression.py
  old: "PAPER_LEVEL = 0.025"
  new: "PAPER_LEVEL = 0.05"
  checks: [simulation]
  reuse: [edgewise_simulate]
wrong_subset_size:
  what: The subset holds half of the edges, without the allowance for the responses.
  file: src/offkilter/edgewise/estimation/solutions.py
  old: "max((m + p + 1) // 2, q + p + 1)"
  new: "max(m // 2, q + p + 1)"
  checks: [simulation]
  reuse: [edgewise_simulate]
wrong_divisor:
  what: The maximum likelihood covariance is divided by the number of edges, not of nodes.
  file: src/offkilter/edgewise/estimation/regression.py
  old: "model.scaled(1 / edges.n_nodes)"
  new: "model.scaled(1 / len(edges.rows))"
  checks: [simulation]
wrong_flagging_distribution:
  what: The paper's p-values come from chi-square with one degree of freedom too many.
  file: src/offkilter/edgewise/estimation/regression.py
  old: "chdtrc(p, distances / variance)"
  new: "chdtrc(p + 1, distances / variance)"
  checks: [election]
  reuse: [edgewise_defaults, edgewise_election_tables]
leverage_ignored:
  what: The default p-values take no notice of what the fit removes from a residual's variance, or adds to it.
  file: src/offkilter/edgewise/scoring.py
  old: "edges.residual_variance(model.design_root, inside)"
  new: "edges.variance"
  checks: [election]
  reuse: [edgewise_election_figures, edgewise_election_tables]
covariance_ignored:
  what: The fit of a nonlinear mean takes no notice of the covariance between the responses.
  file: src/offkilter/edgewise/nonlinear.py
  old: "np.linalg.inv(np.linalg.cholesky(fit.covariance)).T"
  new: "np.eye(len(fit.covariance))"
  checks: [method]
  reuse: [edgewise_baseline_swap]
