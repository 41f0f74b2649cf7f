"""What the importers' tests ask of an imported junction."""

import optimizer


def passes(junction):
    verdict = optimizer.check(junction, junction.designs["existing"])
    return verdict.safe and not verdict.unmet


def noted(junction, words):
    return any(words in note for note in junction.kept_notes)
