"""Local search and crossover for one closed tour."""
