import sys

from optimizer.cli.streams import Progress


def report(statuses, **options):
    """Give each status at the second that is its key."""
    with Progress(clock=iter([0, *statuses]).__next__, **options) as progress:
        for status in statuses.values():
            progress(status)


def test_a_quick_run_shows_nothing(capsys):
    report({0.1: "a", 1.5: "b"})
    assert capsys.readouterr() == ("", "")


def test_a_search_leaves_no_line_in_a_log(capsys):
    report({3: "a", 60: "b"})
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_a_line_every_few_seconds(capsys):
    report({second: f"at {second}" for second in range(1, 14)}, logged=True)
    assert capsys.readouterr() == ("", "at 2\nat 7\nat 12\n")


def test_a_terminal_gets_one_line_that_is_wiped_at_the_end(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    report({3: "a", 4: "b"})
    shown = capsys.readouterr().err
    assert "\n" not in shown
    assert [line.strip() for line in shown.split("\r") if line] == ["a", "b", ""]
