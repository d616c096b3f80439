"""The rows of a data frame that a model can use, and their columns as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self, overload

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import InputError
from estimators.core.formula import formula_columns
from estimators.core.levels import LEVELS_SHOWN, code_levels, find_level
from estimators.core.risk_sets import tie_times
from estimators.core.terms import Terms, code_terms, require_columns

LARGEST = 1e50  # Variances multiply four such numbers.

Names = str | Sequence[str]
Reference = Mapping[str, object] | None


def listed(names: Names) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def covariate_columns(frame: pd.DataFrame, covariates: Names) -> tuple[str, ...]:
    return formula_columns(listed(covariates), frame.columns)


@dataclass(frozen=True, eq=False)
class Rows:
    """`notes` say which rows were left out, and why."""

    frame: pd.DataFrame
    notes: tuple[str, ...] = ()

    @classmethod
    def complete(
        cls, frame: pd.DataFrame, columns: Sequence[str | None], time: str | None = None, entry: str | None = None
    ) -> Self:
        """The rows that have every named column and, under delayed entry, some time at risk."""
        names = list(dict.fromkeys(name for name in (time, entry, *columns) if name is not None))
        require_columns(frame, names)
        if not len(frame):
            raise InputError("The table has no rows.")
        rows = cls(frame)
        gaps = {name: gap for name in names if (gap := frame[name].isna().to_numpy()).any()}
        if gaps:
            counts = ", ".join(f"'{name}' in {np.count_nonzero(gap):,}" for name, gap in gaps.items())
            rows = rows.without(np.logical_or.reduce(list(gaps.values())), f"a missing value ({counts})")
        if time is None:
            return rows
        if entry is None and (negative := np.count_nonzero(rows.numbers(time) < 0)):
            raise InputError(f"'{time}' is negative in {negative:,} of the rows. Mend them, or leave them out.")
        if entry is not None:
            followed = np.subtract(*tie_times(rows.numbers(time), rows.numbers(entry)))
            if late := np.count_nonzero(followed < 0):
                raise InputError(
                    f"The entry '{entry}' is after the exit '{time}' in {late:,} of the rows. "
                    "Check that both are on the same time scale."
                )
            rows = rows.without(followed == 0, "entry equal to exit")
        return rows

    def without(self, unusable: Bools, reason: str) -> Self:
        if not unusable.any():
            return self
        if unusable.all():
            raise InputError(f"No row is left: each has {reason}.")
        note = f"Left out {np.count_nonzero(unusable):,} of {len(unusable):,} rows with {reason}."
        return type(self)(self.frame[~unusable], (*self.notes, note))

    def __len__(self) -> int:
        return len(self.frame)

    @overload
    def numbers(self, name: str) -> Floats: ...
    @overload
    def numbers(self, name: None) -> None: ...
    def numbers(self, name: str | None) -> Floats | None:
        if name is None:
            return None
        if not pd.api.types.is_numeric_dtype(self.frame[name]):
            raise InputError(f"'{name}' must hold numbers, not {self.frame[name].dtype}.")
        values: Floats = self.frame[name].to_numpy(dtype=float, na_value=np.nan)
        if np.any(np.abs(values) > LARGEST):
            raise InputError(f"'{name}' has infinite or enormous values. Mend those rows, or leave them out.")
        return values

    def flags(self, name: str, value: object | None = None) -> Bools:
        """Where a column is 1 or true or, under any other coding, has this value."""
        column = self.frame[name]
        if value is None and pd.api.types.is_numeric_dtype(column):
            numbers = self.numbers(name)
            if np.all((numbers == 0) | (numbers == 1)):
                return np.equal(numbers, 1)
        codes, levels = code_levels(column)
        if value is not None:
            return np.equal(codes, find_level(value, levels, name))
        if set(levels) <= {"0", "1", "False", "True"}:
            return np.array([level in ("1", "True") for level in levels])[codes]
        counts = zip(levels[:LEVELS_SHOWN], np.bincount(codes), strict=False)
        raise InputError(
            f"'{name}' is not coded 0/1 or true/false: it has "
            f"{', '.join(f'{level} ({count:,} rows)' for level, count in counts)}. Recode it, or give event_value."
        )

    def competing(self, name: str, event_value: object | None, censor_value: object | None) -> Bools:
        """Who has neither the event nor the code for censoring, which is 0 unless it is given."""
        if event_value is None:
            raise InputError(f"With competing events, give event_value: the code in '{name}' of the event to model.")
        event = self.flags(name, event_value)
        if censor_value is not None or not pd.api.types.is_numeric_dtype(self.frame[name]):
            censored = self.flags(name, 0 if censor_value is None else censor_value)
        else:
            censored = np.equal(self.numbers(name), 0)
        if np.any(event & censored):
            raise InputError(f"The event and censoring cannot share a code in '{name}'. Give another censor_value.")
        return ~(event | censored)

    def codes(self, names: Names | None) -> Ints | None:
        """A number for each combination of the columns' values; None without a column."""
        codes = None
        for name in listed(names or ()):
            own, values = pd.factorize(self.frame[name])
            codes = own if codes is None else pd.factorize(codes * len(values) + own)[0]
        return None if codes is None else codes.astype(np.int64)

    def terms(self, covariates: Names, categorical: Names, reference: Reference) -> Terms:
        require_columns(self.frame, [*listed(categorical), *(reference or ())])
        terms = code_terms(self.frame, listed(covariates), listed(categorical), reference)
        if not terms.names:
            raise InputError("The model has no covariate. Name at least one.")
        return terms

    def weights(self, name: str | None, robust: bool | None) -> tuple[Floats | None, bool, tuple[str, ...]]:
        """The weights, whether errors are robust, and a note. Weights that are not whole cannot be counts."""
        weights = self.numbers(name)
        if weights is not None and np.any(weights < 0):
            raise InputError(f"The weights in '{name}' must be zero or more. Mend those rows, or leave them out.")
        if robust is None and weights is not None and np.any(weights != np.round(weights)):
            return weights, True, (f"The weights in '{name}' are not whole numbers, so the errors are robust ones.",)
        return weights, bool(robust), ()
