"""Conic programs as the user writes them, and in the one form that proofs and searches read."""
