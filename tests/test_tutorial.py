import re
import shlex
from pathlib import Path

from optimizer.cli import main

PAGE = (Path(__file__).parent.parent / "docs/tutorials/counts-to-report.md").read_text("utf-8")


def test_the_commands_run_as_written_and_print_what_is_shown(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", PAGE, re.DOTALL):
        Path(name).write_text(content, "utf-8")
    for block in re.findall(r"```console\n\$ stageplan (.*?)```", PAGE, re.DOTALL):
        command, *shown = block.splitlines()
        status = main(shlex.split(command))
        printed = "".join(capsys.readouterr())
        assert status == 0, printed
        assert [line for line in shown if line not in printed] == [], printed
    assert "Mill Lane" in Path("plan.html").read_text("utf-8")
