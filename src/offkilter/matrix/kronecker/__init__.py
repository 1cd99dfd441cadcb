"""The estimators with a Kronecker covariance: maximum likelihood and the matrix MCD."""
