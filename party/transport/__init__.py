"""How requests reach a node."""
