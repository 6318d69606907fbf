"""Internal: the command line, the Python API behind it, file readers and output."""
