import pytest

from optimizer import Constraints, InputError, Lead
from optimizer.formats import dumps
from optimizer.formats.native.reader import loads

FILE = """name = "J"
flows = [
  { id = "A", demand = 1, max_delay = 40 }, { id = "B", demand = 1, max_green = 30 },
  { id = "C", demand = 1 }, { id = 4, demand = 1 },
]
[intergreen]
A = { C = 4 }
C = { A = 4 }
[constraints]
"""


def leads(*pairs):
    return "leads = [" + ", ".join(f'{{ flow = "{a}", before = "{b}", seconds = 2 }}' for a, b in pairs) + "]"


@pytest.mark.parametrize("syntax", ["toml", "json"])
def test_constraints_are_read_and_survive_writing(syntax):
    junction = loads(f'{FILE}together = [["A", 4]]\n{leads("BC")}\nmax_cycle = 90.5')
    assert junction.constraints == Constraints(
        together=[["A", "4"]], leads=[Lead("B", "C", 2)], max_cycle=90.5
    )
    assert junction.flows[0].max_delay == 40
    assert loads(dumps(junction, syntax)) == junction


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'together = [["A", "b"]]',
            'line 10, constraints.together[0][1]: unknown flow id "b"; did you mean "B"',
        ),
        ('together = [["A"]]', "at least two flows"),
        ('together = [["A", "A"]]', "in this set twice"),
        ('together = [["A", "B"], "C"]', "must be a list"),
        ('together = [["A", "C"]]', '"A" and "C" conflict, but are tied by together[0]'),
        ('together = [["A", "B"], ["B", 4], ["C", "B"]]', "tied by together[0] and together[2]"),
        (leads("AX"), 'leads[0].before: unknown flow id "X"'),
        (leads("AA"), "the same flow"),
        (leads("AC"), "they conflict"),
        ('together = [["A", "B"]]\n' + leads("BA"), "they are tied by together[0]"),
        ('together = [["A", "B"]]\n' + leads("BC"), 'with together[0] that makes "A" and "C" share a stage'),
        (leads("AB", "BC", "B4", "4A"), "leads[0] and leads[2] and leads[3] form a ring"),
        (
            'together = [["A", "B"]]\n' + leads("A4", "4B"),
            "leads[0] and leads[1] with together[0] form a ring",
        ),
        ('leads = [{ flow = "A", before = "B" }]', "seconds: is required"),
        ('leads = [{ flow = "A", seconds = 1 }]', "before: is required"),
        ('leads = [{ flow = "A", before = "B", seconds = -1 }]', "must not be negative"),
        ('leads = ["A"]', "must be a table"),
        ('max_cycle = "90"', "must be a number"),
        ("max_cycle = 0", "from 1 to 3,600"),
        ("max_cycel = 90", 'did you mean "max_cycle"'),
    ],
)
def test_a_bad_constraint_gets_one_message_that_names_what_collides(text, message):
    with pytest.raises(InputError) as refusal:
        loads(FILE + text)
    assert message in str(refusal.value)
    assert len(refusal.value.problems) == 1
