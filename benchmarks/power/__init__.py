"""The level and power of every method: `python -m benchmarks.power`."""
