"""The tests that decide which method gives an allowable."""
