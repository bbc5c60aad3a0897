"""Designed experiments that were stopped early."""
