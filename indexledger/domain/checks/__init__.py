"""Finds data that is well formed but probably wrong."""
