"""A study's folder: its format, its one writer and its readers."""
