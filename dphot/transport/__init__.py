"""Protobuf and TLS. The code generated from the contract is in `dphot.v1`."""
