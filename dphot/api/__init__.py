"""The Python API's tests, for data that is already in one process."""
