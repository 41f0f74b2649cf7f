"""What has been released keeps working. Names may be added here, but never taken away."""

from importlib import import_module

import pytest

RELEASED = {
    "optimizer": "Assessment Constraints Flow InputError Intersection Lead NoPlanError Plan Relation Result "
    "StageplanError Verdict batch check compare compatible_sets conflict_graph evaluate export groupings "
    "propose read write Difference FixedTimeResult FlowResult Performance Search Violation",
    "optimizer.formats": "dumps from_dict read write",
    "optimizer.report": "as_dict write_diagram write_report",
    "delaymodel": "DetailedEstimate Estimate FixedTime NotSettledError Schedule Simulation Traffic Yielding "
    "capacity_factor closed_form_estimate fixed_time_estimate fluid_delay_laws heavy_traffic_cycle_law "
    "heavy_traffic_delay_laws heavy_traffic_red_laws interpolation_orders is_stable light_traffic_delays "
    "markov_chain_delays paired_difference refined_estimate score_groupings simulate",
}


@pytest.mark.parametrize(("name", "released"), RELEASED.items())
def test_a_package_offers_exactly_its_released_names(name, released):
    package = import_module(name)
    assert sorted(package.__all__) == sorted(released.split())
    assert set(package.__all__) <= set(dir(package))
    assert all(callable(getattr(package, public)) for public in package.__all__)
