import pytest

from optimizer.core.errors import InputError

SHARED = {"lanes": ["left+through+right"]}
WALK = {"crossing": {"demand": 50}}


def yields(junction):
    return {flow.id: dict(flow.yields_to) for flow in junction.flows if flow.yields_to}


def test_nothing_yields_unless_asked(crossroads):
    assert yields(crossroads(WALK)) == {}


@pytest.mark.parametrize(("drive", "far", "near"), [("right", "left", "right"), ("left", "right", "left")])
def test_the_far_turn_yields_to_oncoming_traffic_and_keeps_its_intergreens(crossroads, drive, far, near):
    junction = crossroads(drive=drive, permitted=True)
    assert yields(junction) == {
        f"{a}-{far}": {f"{b}-through": 1, f"{b}-{near}": 1} for a, b in ["NS", "SN", "EW", "WE"]
    }
    assert junction.intergreens == crossroads(drive=drive).intergreens
    turn = next(flow for flow in junction.flows if flow.yields_to)
    assert (turn.critical_gap, turn.follow_up, turn.sneakers) == (4.5, 2.5, 2)


def test_turns_yield_to_the_parallel_crossing_and_track_only(crossroads):
    junction = crossroads(N={"cycle_track": {"demand": 9}}, W=WALK, permitted="crossings")
    assert yields(junction) == {"N-right": {"N-bike": 1, "W-walk": 1}, "S-left": {"N-bike": 1, "W-walk": 1}}


def test_shared_lanes_yield_to_each_other_by_their_turning_share(crossroads):
    busy = {"demand": {"left": {"am": 100, "pm": 400}, "through": 300, "right": 100}}
    found = yields(crossroads(SHARED, N=busy, permitted=True))
    assert (found["N-through"], found["S-through"]) == ({"S-through": 0.5}, {"N-through": 0.2})


def test_a_flow_with_through_traffic_over_a_crossing_does_not_yield_to_it(crossroads):
    found = yields(crossroads(SHARED, W=WALK, permitted=["crossings"]))
    assert found == {"N-through": {"W-walk": 0.2}, "S-through": {"W-walk": 0.2}}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"S": {"speed": 80}}, "oncoming traffic at 80 km/h"),
        ({"S": {"lanes": ["left", "through", "through", "through", "right"]}}, "3 oncoming through lanes"),
        ({"N": {"lanes": ["left", "left", "through", "right"]}}, "2 lanes"),
    ],
)
def test_limits_keep_a_turn_protected_and_say_so(crossroads, change, reason):
    junction = crossroads(permitted=True, **change)
    assert "N-left" not in yields(junction)
    assert f"Kept protected: N-left has {reason}." in junction.notes


def test_one_protected_turn_keeps_both_shared_lanes_apart(crossroads):
    assert set(yields(crossroads(SHARED, S={"speed": 80}, permitted=True))) == {"E-through", "W-through"}


def test_a_double_turn_follows_up_twice_as_fast(crossroads):
    double = {"lanes": ["left", "left", "through", "right"]}
    flow = crossroads(N=double, overrides={"flows": {"N-left": {"yields_to": ["S-through"]}}}).flows[0]
    assert (flow.yields_to, flow.follow_up, flow.sneakers) == ({"S-through": 1}, 1.25, 4)


def test_an_override_can_protect_one_turn(crossroads):
    junction = crossroads(permitted=True, overrides={"flows": {"N-left": {"yields_to": []}}})
    assert set(yields(junction)) == {"E-left", "S-left", "W-left"}


@pytest.mark.parametrize(
    ("every", "flow", "rival", "cause"),
    [
        ({}, "N-through", "E-through", "only a turn can give way"),
        ({}, "N-left", "E-through", "only a turn can give way"),
        (WALK, "N-right", "N-walk", "only a turn can give way"),
        ({}, "N-through", "S-left", '"S-left" would have to give way'),
        (SHARED, "N-through", "S-through", '"S-through" would have to give way'),
        ({}, "N-through", "S-through", "their paths do not meet"),
    ],
)
def test_a_request_that_would_leave_a_conflict_without_a_yielding_turn_is_refused(
    crossroads, every, flow, rival, cause
):
    with pytest.raises(InputError, match=cause):
        crossroads(every, overrides={"flows": {flow: {"yields_to": [rival]}}})
