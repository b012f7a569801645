"""Federations on one machine, and the demo."""
