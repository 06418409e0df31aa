"""Rigorous branch and bound. Only `relaxation`, `incumbent` and `tree` make claims."""
