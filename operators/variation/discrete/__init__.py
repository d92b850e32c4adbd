"""Operators on permutations, bits and integers."""
