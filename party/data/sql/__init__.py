"""SQL databases, which compute the summary themselves."""
