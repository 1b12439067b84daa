"""A module a suite. Each has `data(scale)`, which gives its labels in loading order, and `QUERIES`."""
