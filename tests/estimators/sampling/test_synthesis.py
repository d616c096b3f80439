import numpy as np
import pandas as pd
import pytest

from estimators import InputError
from estimators.sampling.synthesis import synthesize

COUNT = 1500


@pytest.fixture(scope="module")
def real():
    rng = np.random.default_rng(1)
    site = pd.Categorical(rng.choice(["b", "a", "c"], COUNT), ["c", "a", "b", "unused"])
    age = rng.integers(40, 90, COUNT)
    assay = np.exp(age / 25 + (site == "a") + rng.normal(0, 0.3, COUNT))
    columns = {"site": site, "age": age, "band": 5 * (age // 5) + 2.0, "assay": assay, "weight": (assay / 3).round(1)}
    return pd.DataFrame(columns | {"died": rng.random(COUNT) < age / 100, "exit": age + rng.exponential(2, COUNT)})


def drawn(frame, seed=1, min_leaf=10, smooth=True, **options):
    return synthesize(frame, np.random.default_rng(seed), min_leaf=min_leaf, smooth=smooth, **options)


def test_types_and_recorded_steps_are_kept(real):
    copy = drawn(real)
    assert copy.shape == real.shape and copy.dtypes.equals(real.dtypes)
    assert (copy.band % 5 == 2).all() and copy.weight.equals(copy.weight.round(1))
    assert copy.equals(drawn(real)) and not copy.equals(drawn(real, seed=2))


def test_distributions_and_associations_are_kept(real):
    def summary(frame):
        log = np.log(frame.assay)
        return [*log.groupby(frame.site, observed=True).mean(), *log.quantile([0.1, 0.9]), frame.age.corr(log)]

    assert summary(drawn(real)) == pytest.approx(summary(real), abs=0.1)


def test_only_smoothing_hides_the_donors_values(real):
    assert drawn(real, smooth=False).assay.isin(real.assay).all()
    assert drawn(real).assay.isin(real.assay).mean() < 0.01


@pytest.mark.parametrize(
    "values",
    [[*range(1, 40), 500], [*np.sqrt(np.arange(40))], [1, *range(2, 14), 20, 20, 20, 20, 21], [-9, *[0, 1, 2] * 8, 57]],
)
def test_an_extreme_value_never_comes_back(values):
    copies = pd.concat([drawn(pd.DataFrame({"value": values}), seed, min_leaf=5) for seed in range(30)])
    assert min(values) < copies.value.min() and copies.value.max() < max(values)


def test_a_limit_that_many_share_is_kept():
    time = np.minimum(np.random.default_rng(1).exponential(5, COUNT), 5)
    assert (drawn(pd.DataFrame({"time": time})).time == 5).mean() == pytest.approx(np.exp(-1), abs=0.05)


@pytest.mark.parametrize("order", [["age", "died", "exit"], ["exit", "died", "age"]])
def test_entry_stays_before_exit(real, order):
    free, held = drawn(real[order], min_leaf=100), drawn(real[order], min_leaf=100, interval=("age", "exit"))
    assert (free.age >= free["exit"]).any() and (held.age < held["exit"]).all()


def test_missing_values_keep_their_place(real):
    gaps = real.assign(assay=real.assay.mask(real.age > 80), site=real.site.mask(real.age < 50), nothing=np.nan)
    copy = drawn(gaps[["age", "site", "assay", "nothing", "died"]])
    assert copy.assay.isna().equals(copy.age > 80) and copy.site.isna().equals(copy.age < 50)
    assert copy.nothing.isna().all()


def test_a_category_with_nearly_a_level_for_each_person_is_drawn():
    frame = pd.DataFrame({"age": np.arange(100), "place": pd.Categorical(np.arange(100) % 80)})
    assert drawn(frame).place.isin(frame.place).all()


def test_what_cannot_be_drawn_is_refused(real):
    with pytest.raises(InputError, match="smallest leaf"):
        drawn(real, min_leaf=COUNT + 1)
    with pytest.raises(InputError, match="entry before exit"):
        drawn(pd.DataFrame({"entry": [2.0] * 20, "exit": [1.0] * 20}), interval=("entry", "exit"))
