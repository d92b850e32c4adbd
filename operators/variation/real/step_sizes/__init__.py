"""Mutations whose step sizes adapt, and the rules that adapt them."""
