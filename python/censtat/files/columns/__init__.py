"""What each column of a table means: values, censoring flags, counts, units and labels."""
