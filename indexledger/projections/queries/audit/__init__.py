"""The sentences of `why`, written from what the engine recorded."""
