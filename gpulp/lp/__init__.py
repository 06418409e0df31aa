"""One LP: prepare, search, prove, report."""
