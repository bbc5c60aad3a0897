"""Comparing new subgroups with a chart's limits."""
