"""Combinators that insert nodes into the generation of one algorithm."""
