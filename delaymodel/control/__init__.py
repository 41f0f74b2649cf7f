"""Controller logic. It reads detectors and sets signals, and knows nothing of the traffic behind them.

``signals`` is the wiring between the two. ``streams`` runs stages and signal groups, and ``rings`` a dual
ring. Each has a ``decide`` that is called at every moment when something has changed.
"""
