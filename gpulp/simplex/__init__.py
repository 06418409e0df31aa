"""The interval tableau, and the search for an optimal basis on it.

Only `tableau` and `scaling` make claims. The rest is heuristic: it may cost time, never truth.
"""
