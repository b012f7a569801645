"""Code generated from protos/dphot/v1 by `make protos`."""
