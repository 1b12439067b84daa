"""What every layer uses: errors, the JSON of arguments and literals, and optional imports."""
