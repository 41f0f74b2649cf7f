"""Filling in a plan's times.

``program.least_timing`` gives the least times that are safe, and ``tuning.best_timing`` those with the
least delay. ``objective`` is the score that the tuning and the annealer both minimise.
"""
