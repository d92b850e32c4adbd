"""Variation of spaces whose variables are of several kinds."""
