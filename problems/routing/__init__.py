"""The travelling salesman and vehicle routing problems, and their files."""
