"""CSV and other text files that hold a signal."""
