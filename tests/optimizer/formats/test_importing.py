import random

from optimizer.formats.common.importing import nearest_plan


def test_the_nearest_stages_give_every_group_a_green_and_no_new_clash():
    rng, groups = random.Random(2), list("abcdef")
    for _ in range(500):
        stored = [rng.sample(groups, rng.randrange(1, 4)) for _ in range(rng.randrange(1, 6))]
        drawn = [tuple(rng.sample(groups, 2)) for _ in range(6)]
        pairs = drawn + [(b, a) for a, b in drawn]
        plan, _ = nearest_plan(stored, groups, pairs, pairs)
        assert all(plan.runs(group) and plan.without_controller().run(group) for group in groups)
        stages = (*plan.stages, *plan.without_controller().stages)
        assert not any(a in stage and b in stage for a, b in pairs for stage in stages)
