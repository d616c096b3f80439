"""Cohorts as data frames, released and sought again under one site's secret."""

import numpy as np
import pandas as pd

from release.site.footprints.footprint import make_footprint
from release.site.footprints.lookup import find_earlier
from release.site.footprints.subjects import People
from release.site.keyed import Key
from tests import cohorts
from tests.audit.risk.designs import entries, pooled_rows

KEY = Key(b"trial secret")
OUTCOME = ["id", "time", "event"]


def wilms():
    frame = cohorts.nwtco().rename(columns={"seqno": "id", "edrel": "time", "rel": "event"})
    return frame[[*OUTCOME, "histol", "stage", "age", "instit", "study"]]


def invented(seed, people=2000):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "id": np.arange(1, people + 1),
            "time": random.integers(1, 3000, people),
            "event": random.random(people) < 0.15,
            "age": random.integers(50, 80, people),
            "sex": random.choice(["F", "M"], people),
            "marker": random.lognormal(size=people).round(2),
        }
    )


def people_of(frame):
    """The frame in the order of its keyed identifiers, and the same as the history sees it."""
    tokens = KEY.tokens(frame["id"])
    frame = frame.iloc[np.argsort(tokens)].reset_index(drop=True)
    columns = {name: frame[name] for name in frame.columns.difference(OUTCOME)}
    return frame, People(np.sort(tokens), frame["time"].to_numpy(float), frame["event"].to_numpy(bool), columns)


def released(frame, size=4, **changes):
    """A pooled release's footprint, and the identifiers in its rows."""
    frame, people = people_of(frame)
    members = pooled_rows(people.time, people.event, size)
    row, person = entries(members)
    facts = {"case_rows": np.arange(len(members) // 6), "row_level": False, "released": [*people.columns], "recipe": {}}
    return make_footprint(KEY, people, row=row, person=person, **facts | changes), frame["id"].to_numpy()[person]


def sought(frame, *footprints):
    return find_earlier(KEY, people_of(frame)[1], [(f"r{at}", sealed) for at, sealed in enumerate(footprints)])


def identifiers(frame, earlier):
    """Who the earlier release's members are now, with -1 for those who have gone."""
    return np.append(people_of(frame)[0]["id"], -1)[np.minimum(earlier.person, len(frame))]
