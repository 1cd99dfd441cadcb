"""The deviance of a row in a conditional Gaussian model, and its null distribution."""
