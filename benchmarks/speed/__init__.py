"""How fast each step is, beside its peer on the same work. docs/speed.md gives the method."""
