"""A site's summary under private counts, built up one stratum at a time."""
