"""Functions that make a new graph of others. They follow what those declare."""
