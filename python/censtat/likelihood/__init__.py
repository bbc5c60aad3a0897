"""Distributions, the censored likelihood, and what is fitted with it."""
