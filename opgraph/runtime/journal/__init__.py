"""The record of a run's evaluations: its format, its writing and its replay."""
