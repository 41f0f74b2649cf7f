import random

from optimizer.core.plan import Plan
from optimizer.formats.common.importing import nearest_stages


def test_the_nearest_stages_give_every_group_one_green_and_no_new_clash():
    rng, groups = random.Random(2), list("abcdef")
    for _ in range(500):
        stored = [rng.sample(groups, rng.randrange(1, 4)) for _ in range(rng.randrange(1, 6))]
        drawn = [tuple(rng.sample(groups, 2)) for _ in range(6)]
        pairs = drawn + [(b, a) for a, b in drawn]
        stages, _ = nearest_stages(stored, groups, pairs, pairs)
        assert all(Plan(stages).run(group) for group in groups)
        assert not any(a in stage and b in stage for a, b in pairs for stage in stages)
