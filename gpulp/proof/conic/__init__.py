"""Bounds on conic programs, from feasible points of the program and of its dual."""
