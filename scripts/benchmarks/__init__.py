"""The modules of `scripts/benchmark`, and the plain scripts that it compares with."""
