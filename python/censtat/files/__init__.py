"""From a file to a dataset. `read` finds the rows of data, and `select` the values in them."""
