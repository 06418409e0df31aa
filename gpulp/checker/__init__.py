"""Checks VIPR certificates. It takes the problem from the reader, and nothing from the solver."""
