"""The statistics of `ranks`: how it divides ε, its test, and its intervals."""
