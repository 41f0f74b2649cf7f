import csv

import pytest

import optimizer
from optimizer.formats.common.inputs import InputFile, ReadOptions
from optimizer.formats.opening import junctions_in
from optimizer.formats.utdf.document import SECONDS, Document
from optimizer.formats.utdf.phases import read_phases, steps_of


def signals(corpus, name):
    builders = junctions_in(InputFile.load(corpus / "files" / "utdf" / name), ReadOptions())
    return {id_: build() for id_, build in builders.items()}


def test_both_grand_ave_files_agree(corpus):
    first, second = signals(corpus, "grand_ave.csv"), signals(corpus, "grand_ave_resaved.csv")
    assert len(first) == 19
    assert first == second
    assert [junction.notes for junction in first.values()] == [junction.notes for junction in second.values()]


@pytest.mark.parametrize(
    ("name", "count"), [("tempe.csv", 227), ("grand_ave.csv", 19), ("bullhead_sr95.csv", 8)]
)
def test_the_import_itself_makes_no_plan_unsafe(corpus, name, count):
    """What is flagged is the file's phasing or too short a crossing. No intergreen is under the file's."""
    found = signals(corpus, name)
    assert len(found) == count
    with (corpus / "files" / "utdf" / name).open() as file:
        times = {(row[0], row[1]): row[2:] for row in csv.reader(file) if row[:1] in (["Yellow"], ["AllRed"])}
    for id_, junction in found.items():
        verdict = optimizer.check(junction, junction.designs["existing"])
        said = " ".join(
            note for note in junction.notes if "too little time" in note or "these apart, so" in note
        )
        for violation in verdict.violations:
            if violation.rule in ("intergreen", "min_green"):
                assert violation.flows[0] in said, id_
        assert not (said and verdict.safe), id_
        assert not junction.unchecked_rules
        assert not verdict.unmet
        pairs = zip(times["Yellow", id_], times["AllRed", id_], strict=True)
        least = min(float(yellow) + float(red) for yellow, red in pairs if yellow)
        assert min(junction.intergreens.values()) >= least - 1e-9


def test_the_steps_agree_with_synchros_own_start_times(corpus):
    network = Document((corpus / "files" / "utdf" / "grand_ave.csv").read_text(), None)
    for id_ in network.ids("Timeplans"):
        records = network.of("Phases", id_)
        cycle = network.of("Timeplans", id_).required("Cycle Length", "DATA", SECONDS)
        phases, tenths = read_phases(records), round(cycle * 10)
        green = [set() for _ in range(tenths)]
        for number in phases:
            start, end = (round(10 * records.required(r, f"D{number}", SECONDS)) for r in ("Start", "End"))
            for tenth in range(start, start + (end - start) % tenths):
                green[tenth % tenths].add(number)
        assert {step.phases for step in steps_of(phases)} == set(map(frozenset, green)), id_


def test_bullheads_impossible_count_is_named(corpus):
    notes = signals(corpus, "bullhead_sr95.csv")["39"].notes
    assert any("Implausible demand" in note and "NBT" in note for note in notes)
