"""Internal: tables, files, messages and progress."""
