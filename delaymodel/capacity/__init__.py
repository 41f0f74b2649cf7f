"""Whether a plan is stable, and up to what demand. This is apart from what its delay is."""
