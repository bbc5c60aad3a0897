"""Samples, tables, results and the files that they come from."""
