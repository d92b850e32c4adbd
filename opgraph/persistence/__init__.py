"""Checkpoints: the file, its payload, and when it is written."""
