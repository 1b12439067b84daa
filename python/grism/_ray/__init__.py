"""Runs the stages of a query as Ray tasks. It is imported only when a query has a `RayExecutor`."""
