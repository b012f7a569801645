"""Differentially private Hotelling tests."""
