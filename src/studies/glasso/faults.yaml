step_growth:
  what: The step mu grows by a quarter at each pass, not a fifth.
  file: src/offkilter/glasso/solver/admm.py
  old: "FIRST_MU, MU_GROWTH = 0.2, 1.2"
  new: "FIRST_MU, MU_GROWTH = 0.2, 1.25"
  checks: [solver]
unscaled_multiplier:
  what: The multiplier of M = F + S is updated without its weight mu.
  file: src/offkilter/glasso/solver/admm.py
  old: "u2[j] += mu * excess"
  new: "u2[j] += excess"
  checks: [solver]
graph_threshold:
  what: The precision matrix is thresholded at rho / (2 mu), not rho / mu.
  file: src/offkilter/glasso/solver/admm.py
  old: "Z, U1, rho / mu)"
  new: "Z, U1, rho / (2 * mu))"
  checks: [solver]
early_stop:
  what: The solver stops when either criterion is met, not both.
  file: src/offkilter/glasso/solver/admm.py
  old: "change < tol and residual < tol"
  new: "change < tol or residual < tol"
  checks: [solver]
no_projection:
  what: The cleaned covariance is not projected onto the semidefinite matrices.
  file: src/offkilter/glasso/solver/admm.py
  old: "definite = project(F, spare, likely_definite=definite)"
  new: "definite = True"
  checks: [solver]
penalty_units:
  what: The graphical lasso standardises the matrix but leaves its penalty in the old units.
  file: src/offkilter/glasso/lasso.py
  old: "matrix / unit, rho / unit"
  new: "matrix / unit, rho"
  checks: [solver]
