"""The public question: its schema, its limits and its canonical text."""
