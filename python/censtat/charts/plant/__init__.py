"""Many charts in one SQLite file, for a plant that watches them all each day."""
