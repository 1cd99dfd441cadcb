"""The null distributions of robust distances, and the factors that make an estimate consistent."""
