"""How the aggregator reaches the sites."""
