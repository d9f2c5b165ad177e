"""How an answer is scored against a real source's reference depths."""

import pandas as pd

OUTCOMES = ("useful", "vague", "wrong", "unresolved")


def references(data):
    """Return `reference.csv` by the name of each source's folder."""
    return pd.read_csv(data / "depth" / "reference.csv", index_col="name")


def outcome(answer, reference):
    """Score the `to_dict()` of a depth, by the rule in the reference folder's `SOURCES.md`."""
    if answer["depth_km"] is None:
        return "unresolved"
    if answer["high_km"] < reference["low_km"] or answer["low_km"] > reference["high_km"]:
        return "wrong"
    narrow = answer["high_km"] - answer["low_km"] <= max(8, 0.4 * answer["depth_km"])
    return "useful" if narrow else "vague"


def trusted_and_wrong(answer, reference):
    """Whether an answer misses the reference though it is graded `fair` or `good`."""
    return outcome(answer, reference) == "wrong" and answer["quality"] in ("fair", "good")


def in_words(answer):
    """Return a depth, its interval and its grade for a cell of a table."""
    if answer["depth_km"] is None:
        return "unresolved"
    return "{depth_km:.1f} ({low_km:.1f}-{high_km:.1f}) {quality}".format(**answer)
