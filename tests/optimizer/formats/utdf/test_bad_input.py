import random

import pytest

import optimizer
from optimizer import InputError


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Yellow": {"D2": ""}}, r"\[Phases\], node 1: Yellow of D2 is missing"),
        ({"AllRed": {"D2": "-1"}}, "cell D64: AllRed of D2 must not be negative"),
        ({"DontWalk": {"D8": "long"}}, "DontWalk of D8 must be a number"),
        ({"BRP": {"D2": 111}}, "same barrier, ring and position"),
        ({"BRP": {"D2": ""}}, "three digits"),
        ({"Phase1": {"EBL": 3}}, "EBL runs in phase 3, which has no times"),
        ({"Volume": {"EBL": "many"}}, "Volume of EBL must be a number"),
        ({"Dest Node": {"EBL": ""}}, "EBL needs an Up Node and a Dest Node"),
        ({"Dest Node": {"EBL": 9}}, "node 9: the node has no coordinates"),
        ({"Dest Node": {"EBL": 3}}, "EBL and EBT have the same Dest Node"),
        ({"Up Node": {"EBL": 3}}, "one Up Node of its own"),
        ({"UTDFVERSION": {"DATA": 6}}, "only UTDF version 8"),
    ],
)
def test_a_bad_cell_is_named(read, edit, changes, message):
    with pytest.raises(InputError, match=f"net.csv: .*{message}"):
        read(edit(changes))


def test_coordinates_that_contradict_the_names(read, sample):
    with pytest.raises(InputError, match="conflicts cannot be derived"):
        read(sample.replace("3,1,5700,2000", "3,1,4500,2400"))


def test_a_file_that_is_cut_short(read, sample):
    with pytest.raises(InputError, match=r"lacks \[Phases\]"):
        read(sample[: sample.index("[Phases]")])
    with pytest.raises(InputError, match="DontWalk of D8 is missing"):
        read(sample[: sample.index("DontWalk")])
    assert any("no Walk record" in note for note in read(sample[: sample.index("Walk")]).notes)


def test_a_record_given_twice(read, sample):
    assert read(f"{sample}Yellow,1,3,4.3,,3.5,3,4.3,,3.5") == read(sample)
    with pytest.raises(InputError, match="Yellow of D1 is given twice"):
        read(f"{sample}Yellow,1,4,4.3,,3.5,3,4.3,,3.5")


def test_a_signal_with_no_plan_says_so(read, sample):
    with pytest.raises(InputError, match=r"node 2: .* no timing plan"):
        read(sample.replace("2,1,5040", "2,0,5040"), id="2")


def mutated(sample, rng):
    rows = [line.split(",") for line in sample.splitlines()]
    values = ["", "", "*", "-1", "1e99", "nan", "0.01", "x", "121", "311", "²", *"00112234568"]
    for _ in range(rng.randint(1, 6)):
        row, kind = rng.choice(rows), rng.random()
        if kind < 0.05:
            rows.remove(row)
        elif kind < 0.1:
            rows.insert(rng.randrange(len(rows)), list(row))
        else:
            row[rng.randrange(len(row))] = rng.choice(values)
    return "\n".join(",".join(row) for row in rows)


def test_a_mutated_file_is_read_or_refused(read, sample):
    rng, outcomes = random.Random(1), []
    for _ in range(300):
        try:
            junction = read(mutated(sample, rng))
        except InputError:
            outcomes.append("refused")
        else:
            outcomes.append(optimizer.check(junction, junction.designs["existing"]).safe)
    assert outcomes.count("refused") > 30
    assert outcomes.count(True) > 30
