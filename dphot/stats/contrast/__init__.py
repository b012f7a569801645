"""The statistics of `contrast`: how it divides ε, its test, and its intervals."""
