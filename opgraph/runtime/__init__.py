"""What carries a graph out: its state, its program, the interpreter and evaluation."""
