"""Secret sharing, the members' identities, and the types that travel between them."""
