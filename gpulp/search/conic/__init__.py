"""Proposals for conic programs: other solvers' answers, moved into the cones."""
