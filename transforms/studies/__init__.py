"""Results across many companies: the industry studies and the scenarios."""
