"""From a timed plan to its figures, by any delay model and over all demand periods."""
