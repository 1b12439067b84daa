"""Times grism beside DuckDB, Ladybug and Kuzu. Run `python -m benchmarks --help` from the folder above."""
