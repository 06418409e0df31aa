"""File formats: text in, model out."""
