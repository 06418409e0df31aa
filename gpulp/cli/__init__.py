"""The `gpulp` command."""
