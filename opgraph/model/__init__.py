"""What a search is about: scopes, spaces, problems, ranking, limits and history."""
