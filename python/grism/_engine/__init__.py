"""The Go engine behind the C ABI: its jobs, their progress and traces, and the calls that it makes to Python."""
