from dataclasses import replace

import pytest

from optimizer import Flow, Intersection, NoPlanError, Plan, batch, evaluate, export, propose, write
from optimizer.report import write_report
from optimizer.report.text import proposal

SAFE, UNSAFE = Plan([["a"], ["b"]], [30, 30], [5, 5]), Plan([["a"], ["b"]], [30, 30], [1, 5])
SITE = Intersection("site", [Flow("a", 400), Flow("b", 300)], {("a", "b"): 5, ("b", "a"): 5})


def test_no_output_gives_a_gain_over_an_unsafe_design(tmp_path):
    site = replace(SITE, designs={"existing": UNSAFE})
    result = propose(site, seed=4321)
    existing = result.baselines[-1]
    saving = f"{existing.delay - result.best.delay:.2f}"
    assert (existing.status, result.best.gain_over(existing)) == ("unsafe", None)
    assert saving not in proposal(site, result)
    write_report(site, result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert f"<td>{saving}</td>" not in page
    assert "seed 4321" in page
    write(site, tmp_path / "site.toml")
    assert batch(tmp_path / "site.toml", jobs=1)[0]["gain"] is None


def test_only_a_design_marked_inexact_gets_the_caveat():
    site = replace(SITE, notes=("The existing lanes were counted.",))
    assert not any("stored plan" in note for note in evaluate(site, SAFE, name="existing").notes)
    site = replace(SITE, inexact_designs=("existing",))
    assert any("stored plan" in note for note in evaluate(site, SAFE, name="existing").notes)


def test_an_unchecked_rule_withholds_safe_and_the_sheet(tmp_path):
    site = replace(SITE, unchecked_rules=("The bridge must be shut.",))
    result = propose(site)
    assert (result.best.safe, result.best.status, result.best.usable) == (None, "unchecked", False)
    assert "The bridge must be shut." in proposal(site, result)
    assert evaluate(site, UNSAFE).safe is False
    with pytest.raises(NoPlanError, match="The bridge must be shut"):
        export(site, tmp_path / "sheet.csv", to="sheet", plan=SAFE)
    assert not list(tmp_path.iterdir())
