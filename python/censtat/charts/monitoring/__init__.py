"""Holding new subgroups against a chart's limits."""
