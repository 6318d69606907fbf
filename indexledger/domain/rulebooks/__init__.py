"""The built-in rule books, each with its settings file, and the rules of users' own indices."""
