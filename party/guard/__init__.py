"""Trusted: all that decides whether, and what, a site answers."""
