"""The true confidence of basis values, by simulation."""
