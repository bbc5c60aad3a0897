"""Checks on a dataset that was read: suspect rows, and unused columns that seem to matter.

Doubts about censoring, rows and units come first, with one warning of each kind. That other columns
relate to the values is true of most tables, so it comes last, and makes one warning at most.
"""
