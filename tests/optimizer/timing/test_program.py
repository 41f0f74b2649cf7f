import pytest

import optimizer
from optimizer import Flow, Intersection, Plan
from optimizer.timing.program import least_timing

STAGES = [["A"], ["B"], ["C"]]


def junction(resolution=1, a_to_c=12):
    table = {("A", "B"): 2.2, ("B", "A"): 2, ("B", "C"): 3, ("C", "B"): 3, ("A", "C"): a_to_c, ("C", "A"): 4}
    return Intersection("three", [Flow(name, 200) for name in "ABC"], table, resolution)


def test_in_the_papers_world_interstages_alone_keep_a_distant_intergreen():
    assert sum(least_timing(junction(), Plan(STAGES), zero_length_stages=True).interstages) == 12 + 4


def test_otherwise_the_minimum_green_between_them_counts():
    plan = least_timing(junction(), Plan(STAGES))
    assert (plan.interstages, plan.min_greens) == ((3, 3, 4), (5, 6, 5))


@pytest.mark.parametrize(("resolution", "expected"), [(0.1, 2.2), (0.5, 2.5), (2, 4)])
def test_interstages_are_rounded_up_to_the_resolution(resolution, expected):
    assert least_timing(junction(resolution, a_to_c=1), Plan(STAGES)).interstages[0] == expected


def test_given_times_are_kept_and_only_their_own_faults_reported():
    verdict = optimizer.check(junction(), Plan(STAGES, interstages=[1, 3, 4]))
    assert verdict.plan.interstages == (1, 3, 4)
    assert [(v.flows, v.shortfall) for v in verdict.violations] == [(("A", "B"), 1.2)]


def test_a_given_offset_lengthens_its_interstage():
    verdict = optimizer.check(junction(), Plan(STAGES, early={"A": 2}))
    assert verdict.safe
    assert verdict.plan.interstages[2] == 6
