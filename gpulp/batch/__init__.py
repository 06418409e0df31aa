"""Many small LPs, on the kernels."""
