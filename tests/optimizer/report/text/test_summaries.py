import re

from optimizer.core.plan import Plan
from optimizer.core.results import FlowResult, Performance
from optimizer.report.text import comparison, evaluation, proposal


def words(text):
    return " ".join(text.split())


def test_an_interstage_is_split_by_the_longest_amber_and_an_overrun_is_told(junction, make_result):
    text = words(proposal(junction, make_result()))
    assert "1 A, B 5 6 4 2 2 C 7 2 3 0" in text
    assert "Amber after stage 2 runs 1 s past the interstage" in text
    assert "after stage 1" not in text


def test_offsets_shorten_the_all_red_and_an_overlap_has_no_amber(junction, make_result):
    plan = Plan([["A", "B"], ["A"], ["C"]], [5, 0, 7.25], [3, 9, 5], early={"C": 2}, late={"A": 1})
    text = words(proposal(junction, make_result(plan=plan)))
    assert "1 A, B 5 3 3 - 2 A 0 9 4 2 3 C 7.25 5 3 2" in text
    assert "Starts early (s): C=2 Ends late (s): A=1" in text


def test_an_unproven_plan_gives_its_gap_and_never_rounds_the_bound_up(junction, make_result):
    text = words(proposal(junction, make_result({"proven": False, "bound": 15.009})))
    assert "not proven optimal" in text
    assert "under 15.00 s: a gap of 25.0%" in text
    assert "Proven optimal" in proposal(junction, make_result()).splitlines()[1]


def test_an_unchecked_plan_is_never_called_safe(junction, make_result):
    result = make_result(safe=None)
    for text in (evaluation(junction, result), comparison(result)):
        assert "safety was not checked" in text
        assert not re.search(r"\bsafe\b", text, re.IGNORECASE)


def test_each_period_has_a_row_and_an_unstable_one_is_marked(junction, make_result):
    periods = {
        "am": Performance(model="closed-form", delay=None, cycle=None, load=1.2, critical=("A",)),
        "pm": Performance(model="closed-form", delay=9, cycle=30, load=0.4, critical=("C",)),
    }
    text = words(evaluation(junction, make_result(periods=periods, delay=None, load=1.2)))
    assert "am UNSTABLE - 1.200 A pm 9.00 30.0 0.400 C" in text


def test_users_text_is_shown_as_typed_and_within_80_columns(junction, make_result):
    name, long = "[/b] :smile: \x1b[2J\u202e", "Ж" * 150
    flows = {long: FlowResult(demand=1, ratio=0.1, delay=2)}
    text = proposal(junction, make_result(name=name, flows=flows))
    assert r"[/b] :smile: \x1b[2J\u202e" in text
    assert text.count("Ж") == 150
    assert max(map(len, text.splitlines())) <= 80
