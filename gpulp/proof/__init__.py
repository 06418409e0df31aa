"""Everything that turns a guess into a claim. Its arguments may be wrong; its results are not."""
