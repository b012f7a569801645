"""A site's data: from a file or a database to the summary that a study needs."""
