"""From a file to a dataset. `reading` and `selection` run the stages in order."""
