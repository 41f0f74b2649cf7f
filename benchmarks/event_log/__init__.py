"""A real controller's event log, replayed through our dual ring."""
