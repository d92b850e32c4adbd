"""Recorded runs as objects, statistics and tables."""
