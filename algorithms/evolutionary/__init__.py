"""Evolution strategies, genetic algorithms, differential evolution and swarms."""
