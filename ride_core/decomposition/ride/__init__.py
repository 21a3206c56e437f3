"""RIDE itself, with the arithmetic of its authors' toolbox. Read `plain` first."""

from ride_core.decomposition.problem import Problem
from ride_core.decomposition.result import Decomposition
from ride_core.decomposition.ride import plain, rounds
from ride_core.decomposition.ride.kernel.loading import load_kernel
from ride_core.decomposition.ride.layout import lay_out
from ride_core.decomposition.ride.reconstruction import reconstruct


def solve(problem: Problem) -> Decomposition:
    layout = lay_out(problem)
    fit = rounds.fit if load_kernel() else plain.fit
    return reconstruct(problem, layout, fit(problem, layout))
