"""Doubts about a dataset, from what the rows and columns that it leaves unexplained hold.

Each doubt names its row or column, and the options that would settle it. The screens that rest on
chance share small budgets, so that a clean file stays quiet however many columns it has.
"""
