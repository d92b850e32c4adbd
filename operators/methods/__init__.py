"""The insides of single methods, which are of use only in the graph of that method."""
