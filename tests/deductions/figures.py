"""The sizes that the threat model states: `python -m tests.deductions.figures`."""

import tempfile
from itertools import count
from pathlib import Path

import numpy as np

from tests.deductions.asking import POOLS, SUBCOHORT, UNAUDITED, Site, dated_together, forced_cases
from tests.deductions.people import cohort
from tests.deductions.recipient import rows, sums

RECORD = ["age", "bmi", "male", "flag", "time", "event"]


def of_times(site):
    people = cohort(risk=0.3)
    for trait in "plain", "ties":
        answer = site().ask("subcohort", cohort(trait, risk=0.3), ["male"], SUBCOHORT)
        step, ceilings = 7 if trait == "ties" else 1, answer.ceilings()
        yield f"Exact day, {trait}", (ceilings // step * step == answer.people.time[ceilings.index]).mean()
    for controls in 5, 20:
        design = {"kind": "ncc", "controls": controls, "method": "samuelsen"}
        ways = site().ask("subcohort", cohort("crowded", risk=1), ["male", "flag"], design).dated()
        yield f"Dated through {controls} controls", ways["controls who are cases later"]
    one, copies = site(), []
    for most in range(30, 34):
        noise = {"perturbation_days": {"min": 1, "max": most}}
        copies.append(one.ask(UNAUDITED, people, ["male"], SUBCOHORT, disclosure=noise))
        yield f"Dated by {len(copies)} copies", dated_together(*copies)


def of_sums(site):
    for risk, design in (0.05, POOLS), (0.12, POOLS), (0.12, POOLS | {"controls": 10}), (0.5, None), (1.2, None):
        for trait in "plain", "rare flag":
            people = cohort(trait, size=2000 if risk > 0.1 else 5000, risk=risk)
            answer = site().ask("baseline", people, ["flag"], design or {"kind": "pooled", "auto": True})
            if not answer.refusals:
                about = f"{trait}, {people.event.mean():.0%} events, {answer.folder.design['controls']} controls"
                yield f"Flagged cases forced: {about}", forced_cases("flag", answer)
    people = cohort()
    for terms, step in (
        ({"age": np.positive}, 0),
        ({"age": np.positive, "age^2": np.square}, 0),
        ({"log(age)": np.log}, 0),
        ({"sqrt(age)": np.sqrt}, 0),
        ({"sqrt(age)": np.sqrt}, 0.01),
    ):
        answer = site().ask(
            "baseline", people, list(terms), POOLS | {"round": dict.fromkeys(terms if step else (), step)}
        )
        read = sums.members_values(answer.folder, terms, range(40, 80))
        yield (
            f"Rows whose four ages are read from {list(terms)}, rounded to {step}",
            len(read) / len(answer.folder.rows),
        )


def of_twins(site):
    people, twin = cohort(size=200, risk=0.4), np.arange(200) // 2
    rng = np.random.default_rng(0)
    people = people.assign(**{name: rng.integers(0, 20_000, 100)[twin] + np.arange(200) % 2 for name in "xy"})
    design = POOLS | {"controls": 1, "round": {"x": 20, "y": 20}}
    answer = site().ask(UNAUDITED, people, ["x", "y"], design, disclosure={"max_unpooled_share": 1})
    yield "Near twins, as the rule sees them", answer.finding("max_unpooled_share")["figures"]["upper"]
    yield "Near twins, narrowed to their pair", answer.picked_out(people[["x", "y"]], twin)


def of_rows(site):
    people, one = cohort(), site()
    first = one.ask(UNAUDITED, people, ["age", "male"], SUBCOHORT | {"band": {"age": 5}})
    both = rows.joined(first.folder, one.ask(UNAUDITED, people, ["region", "grade"], SUBCOHORT).folder)
    yield "Rows joined on their times", len(both) / len(first.folder.rows)
    yield "Cohort's size from the weights, over the true one", rows.cohort_size(first.folder) / len(people)
    people = cohort("rare flag", risk=0.3)
    answer = site().ask("subcohort", people, ["male"], {"kind": "ncc", "match": ["flag"]})
    flag = answer.members.str[0].set_axis(answer.folder.rows.person).drop_duplicates().map(people.flag)
    yield (
        "Flagged people linked in one group",
        flag.groupby(rows.matched_together(answer.folder)).sum().max() / flag.sum(),
    )
    people = cohort(size=6000)
    for leaf in 10, 50, 200:
        answer = site().ask("subcohort", people[:3000], RECORD[:4], {"kind": "synthetic", "min_leaf": leaf})
        yield (
            f"Membership, leaves of {leaf}",
            rows.membership(answer.folder, people[:3000][RECORD], people[3000:][RECORD]),
        )


def main():
    with tempfile.TemporaryDirectory() as folder:
        numbers = count()
        for part in of_times, of_sums, of_twins, of_rows:
            for what, share in part(lambda: Site(Path(folder) / str(next(numbers)))):
                print(f"{share:6.1%}  {what}", flush=True)


if __name__ == "__main__":
    main()
