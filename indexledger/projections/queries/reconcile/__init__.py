"""Comparisons with what a provider published, and the likely causes of differences."""
