"""Ranking and repair under constraints."""
