"""A simplex in rationals. Its points and multipliers are proposals like any other."""
