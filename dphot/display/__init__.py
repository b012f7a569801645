"""How a result reads. The terminal, the notebook and the report share `wording`."""
