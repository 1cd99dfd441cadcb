"""Linear algebra with a graph's Laplacian: solving, and effective resistances."""
