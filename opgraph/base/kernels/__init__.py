"""How a kernel runs as Python, gets compiled, and is cached."""
