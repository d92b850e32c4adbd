"""From a study's description to its checked configurations, and what identifies them."""
