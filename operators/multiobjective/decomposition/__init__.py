"""Selection along reference directions: NSGA-III and MOEA/D."""
