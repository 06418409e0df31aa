"""Outward-rounded arrays and verified linear systems."""
