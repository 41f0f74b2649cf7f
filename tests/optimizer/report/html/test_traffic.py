from dataclasses import replace
from pathlib import Path

import optimizer
from optimizer.core.plan import Plan
from optimizer.report import write_report

HERE = Path(__file__).parent
FAULTS = (HERE / "layout_faults.js").read_text(encoding="utf-8")


def test_the_counted_day_is_legible_on_any_page(page, tmp_path):
    movements = "NBT,NB bear right,SBT,SWB bear left,EBT,WBT"
    rows = [f"DATE,TIME,{movements}"]
    for day in (7, 8):
        for hour in range(24):
            counts = [str(5 + 60 * (hour in (8, 17)) + 20 * (6 < hour < 20))] * len(movements.split(","))
            rows.append(",".join([f"2025-03-0{day}", f"{hour:02}:00", *counts]))
    (tmp_path / "week.csv").write_text("\n".join(rows))
    junction = optimizer.read(tmp_path / "week.csv", split_day=5)
    junction = replace(junction, designs=dict.fromkeys("ab", Plan([[flow] for flow in junction.ids])))
    result = optimizer.compare([junction])
    write_report(junction, result, tmp_path / "week.html")
    page.goto((tmp_path / "week.html").as_uri())
    assert "Mon-Fri 08:00-09:00" in page.inner_text("#traffic")
    for width in (1100, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate(FAULTS, width == 360) == []
