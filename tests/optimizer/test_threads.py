import pytest

from optimizer.core import threads


@pytest.mark.parametrize(
    ("cores", "guess", "done"), [(2, 3, [3]), (2, 4, [3, 4]), (1, 4, [3])], ids=["right", "wrong", "one core"]
)
def test_work_begun_on_a_guess_counts_only_if_that_was_right(monkeypatch, cores, guess, done):
    monkeypatch.setattr(threads, "thread_count", lambda: cores)
    jobs = []
    with threads.Ahead(lambda job: jobs.append(job) or job * 10) as ahead:
        ahead.start(guess)
        assert ahead.outcome(3) == 30
    assert sorted(jobs) == done
