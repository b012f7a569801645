"""Any database that SQLAlchemy can reach. It sends its rows, and the node sums them."""
