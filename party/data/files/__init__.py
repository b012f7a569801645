"""Data files, read a batch of rows at a time."""
