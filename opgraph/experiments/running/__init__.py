"""Executing the runs that a folder lacks."""
