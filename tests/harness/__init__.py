"""Runs the CUDA source on the host, with a GPU's semantics and with checks that a GPU lacks."""
