"""A table or a query on a Spark cluster, reached through Spark Connect."""
