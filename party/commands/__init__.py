"""The `dphot-party` commands. They import what is slow to load inside their functions."""
