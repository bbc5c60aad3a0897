"""Benchmarks: `cases` defines them, `suite` gives them to asv, and `compare` prints them."""
