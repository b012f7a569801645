"""The methods, each written once against `Federation` and listed in `table`."""
