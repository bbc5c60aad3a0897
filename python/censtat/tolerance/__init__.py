"""Basis values, their true confidence, and the diagnostics that go with them."""
