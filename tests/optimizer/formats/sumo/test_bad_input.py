"""Broken networks and route files give an InputError that names the file and the place, and nothing else."""

import random
import re

import pytest

from optimizer.core.errors import InputError

ROUTES = """<routes><vType id="t" vClass="bus" probability="1"/><vTypeDistribution id="d" vTypes="t"/>
<route id="r" edges="FS SC CW" repeat="0"/><routeDistribution id="rd" routes="r" probabilities="1"/>
<vehicle id="v" type="d" route="rd" depart="0:01:00"/><trip id="a" depart="4000" from="FS" via="SC" to="CE"/>
<flow id="f" from="WC" to="CE" begin="0" end="900" period="exp(0.1)"><stop lane="CE_0"/></flow>
<flow id="g" route="r" number="5" period="3"/>
<person id="p" depart="1"><walk edges="WC CE"/></person></routes>"""
ODD_VALUES = [
    "",
    " ",
    "-1",
    "0",
    "1",
    "7",
    "0.5",
    "1e-320",
    "999999999",
    "1e400",
    "nan",
    "x",
    "1:2",
    "²",
    "0,0",
]


def mutated(text, rng):
    """With an attribute changed, dropped or given another's value, or a line dropped or doubled."""
    if rng.random() < 0.2:
        lines = text.splitlines()
        k = rng.randrange(len(lines))
        return "\n".join(lines[:k] + lines[k : k + 1] * rng.choice([0, 2]) + lines[k + 1 :])
    attributes = list(re.finditer(r'(\w+)="([^"]*)"', text))
    chosen = rng.choice(attributes)
    value = rng.choice(rng.choice([ODD_VALUES, [a[2] for a in attributes if a[1] == chosen[1]]]))
    return text[: chosen.start()] + rng.choice(["", *[f'{chosen[1]}="{value}"'] * 5]) + text[chosen.end() :]


def test_mutated_files_raise_only_input_errors(read, tee):
    rng, refused = random.Random(0), []
    for _ in range(500):
        files = [tee, ROUTES]
        which = rng.choice([0, 0, 1])
        files[which] = mutated(files[which], rng)
        try:
            read(*files)
        except InputError as error:
            refused.append(error.source)
    assert 50 < len(refused) < 450
    assert set(refused) == {"a.net.xml", "1.rou.xml"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('length="18.10"', 'length="18,1"', '<lane id="CS_0">: length must be a number'),
        ('linkIndex="6"', 'linkIndex="9"', "its links need 10 letters, but its program's states have 7"),
        ('linkIndex="6"', 'linkIndex="999999999"', "past the limit of 1,024 links"),
        ('state="yyrrrrr"', 'state="yyrrrr"', "states differ in length"),
        ('state="yyrrrrr"', 'state="yyrrrrx"', '"x" is not a signal state'),
        ('foes="0001000"', 'foes="001000"', "foes of request 0 must be a 0 or 1 for each of its 7"),
        ("<request ", "<other ", "7 links but 0 <request> rows, so its conflicts are unknown"),
        ('toLane="1"', 'toLane="5"', 'the edge "CE" has no lane 5'),
        (' tl="C"', "", "the network has no traffic light"),
    ],
)
def test_a_broken_network(read, tee, old, new, message):
    with pytest.raises(InputError, match=f"^a.net.xml: .*{re.escape(message)}"):
        read(tee.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to="CE"/>', 'to="X"/>', '<trip id="a">: the edge "X" is not in the network a.net.xml'),
        ('route="rd"', 'route="q"', 'the route "q" is not defined'),
        ('"0:01:00"', '"1:00"', "depart must be seconds, h:m:s or d:h:m:s"),
        ('begin="0"', 'begin="901"', "ends before it begins"),
        ('period="3"', 'period="0"', "period must be at least"),
        ('period="3"', 'period="3" vehsPerHour="9"', "only one of vehsPerHour and period"),
        ('repeat="0"', 'repeat="999999999"', "past the limit of 100,000 edges"),
        ('probabilities="1"', 'probabilities="0"', "all its probabilities are 0"),
        ('id="g"', 'id="f"', "this id is used twice"),
        (ROUTES, "<routes/>", "there is no vehicle, trip, flow or person"),
        (ROUTES, "<net/>", "this is not a SUMO route file"),
    ],
)
def test_a_broken_route_file(read, tee, old, new, message):
    with pytest.raises(InputError, match=f"^1.rou.xml: .*{re.escape(message)}"):
        read(tee, ROUTES.replace(old, new))


@pytest.mark.parametrize("text", [ROUTES, "<configuration><input/></configuration>"])
def test_another_sumo_file_in_place_of_the_network(read, text):
    with pytest.raises(InputError, match="with --routes"):
        read(text)
