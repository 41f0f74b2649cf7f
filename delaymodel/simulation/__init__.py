"""A seeded, vehicle-by-vehicle simulator of any schedule. docs/methods/simulator.md states its rules."""

from delaymodel.simulation.runner import simulate as simulate
from delaymodel.simulation.summary import Simulation as Simulation
from delaymodel.simulation.summary import paired_difference as paired_difference
