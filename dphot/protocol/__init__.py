"""Trusted: identities, members, shares, sealing, and the messages that carry them."""
