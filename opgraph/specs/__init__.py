"""Graphs, problems and their parameters from text, for the command line and for study files."""
