"""From a grid of cells to a table: its header, and which of its rows are data."""
