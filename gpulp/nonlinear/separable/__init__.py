"""Sums of convex functions of one variable each, after Hochbaum and Seshadri (1993)."""
