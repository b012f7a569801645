"""Pure statistics: no input or output, and no privacy randomness."""
