"""Operators on real vectors."""
