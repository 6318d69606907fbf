"""Internal: read models built from events, and the queries over them."""
