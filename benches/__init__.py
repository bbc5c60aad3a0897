"""Benchmarks: `cases` and `everyday` define them, `suite` is for asv, and `compare` prints them."""
