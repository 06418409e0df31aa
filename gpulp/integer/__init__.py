"""Branch and bound: the search that drives gpulp.proof.tree."""
