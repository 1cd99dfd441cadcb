"""The ADMM iteration (`admm`), and the matrix functions on which it spends its time (`spectral`)."""
