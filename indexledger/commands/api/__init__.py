"""Internal: the classes that `indexledger` exports as its Python API."""
