"""Checks on a dataset that was read: suspect rows, and unused columns that seem to matter.

Each warning names its row or column, and the options that would settle it. The statistical screens
share a small false alarm rate, so that a clean file stays quiet however many columns it has.
"""
