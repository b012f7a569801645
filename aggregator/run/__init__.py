"""Running studies on real sites: rounds, the remote federation and the result store."""
