"""Trusted: what a site may release about its rows, and the noise that goes on it."""
