"""The hospital's side: data sources, policy, ledger and the gRPC node."""
