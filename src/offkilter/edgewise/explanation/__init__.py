"""What a fit tells its user: the nodes behind the flags, doubts about the model, and the summary."""
