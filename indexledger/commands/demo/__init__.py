"""A made-up market, and a walk through an error and its restatement."""
