"""Censored samples, their labels and groups, and the dataset that holds them together."""
