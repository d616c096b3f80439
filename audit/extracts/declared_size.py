"""The report repeats the size of a sample as the request declares it, so an extract must bear that out."""

import math

STRAY = 4  # Standard errors of a sample that was drawn by tossing a coin for each person.


def misstated(key: str, declared: float | None, drawn: int, followed: int, people: int, cells: int) -> list[str]:
    """Of so many `people`, only those `followed` can be in the extract. Each of the `cells` may round by one."""
    if declared is None or not people:
        return []
    expected = declared if key == "size" else declared * people
    slack = cells + STRAY * math.sqrt(expected * max(1 - expected / people, 0))
    if expected - slack - (people - followed) <= drawn <= expected + slack:
        return []
    true = str(drawn) if key == "size" else f"{drawn / people:.3g}"
    return [f"The sample has {drawn:,} of {people:,} people, which is not as declared. Give design.{key}: {true}."]
