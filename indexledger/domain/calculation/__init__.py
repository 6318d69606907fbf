"""The fold from a market and membership to holdings, divisors and levels."""
