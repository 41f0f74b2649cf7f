"""The data that every step shares: the intersection, a plan, results, errors and validation."""
