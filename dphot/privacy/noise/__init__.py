"""The only code that draws privacy randomness."""
