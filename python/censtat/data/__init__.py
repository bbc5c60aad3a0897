"""Samples, and datasets: samples with their labels and the origin of each row."""
