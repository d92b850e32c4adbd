"""Variables, conditions and sub-scopes: what holds an algorithm together."""
