"""Whether a study can succeed, found by simulation before any budget is spent."""
