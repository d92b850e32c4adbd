"""Descents along the gradient, for smooth problems."""
