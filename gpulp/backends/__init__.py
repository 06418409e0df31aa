"""Where a tableau lives and who pivots it."""
