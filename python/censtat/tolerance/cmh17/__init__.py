"""The statistics of CMH-17: allowables, their diagnostics, pooling and equivalency."""
