"""The level and power of `contrast` beside `paper`: `python -m benchmarks.power`."""
