"""Columns' names, found in any case or spacing."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from audit.tables.cell_guard import unguard
from estimators.core.errors import InputError
from release.reading.cells import tidy
from release.reading.messages import quoted, suggestion

# What R, pandas and readr call a column that had no name.
UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+|__index_level_\d+__")


def folded(text: str) -> str:
    return " ".join(tidy(text).casefold().split())


class Header:
    def __init__(self, file: str, written: Iterable[str], hint: str = "", own: Mapping[str, str] | None = None) -> None:
        """`own` gives the file's name for each column that is to go by another."""
        names = [unguard(tidy(name)) for name in written]
        self._called = _new_names(Header(file, names, hint), own) if own else {}
        names = [self.called(name) for name in names]
        self.file, self.hint = file, hint
        self.unnamed = {place for place, name in enumerate(names) if UNNAMED.fullmatch(name)}
        self.names = [name or f"column {place + 1}" for place, name in enumerate(names)]
        self._places: dict[str, list[int]] = defaultdict(list)
        for place, name in enumerate(self.names):
            self._places[folded(name)].append(place)
        # A repeated name is told apart by its place, as REDCap's many columns called "Complete?" must be.
        uses = Counter(self.names)
        self.distinct = [
            name if uses[name] == 1 else f"{name} (column {place + 1})" for place, name in enumerate(self.names)
        ]
        for place, name in enumerate(self.distinct):
            self._places.setdefault(folded(name), [place])

    @property
    def named(self) -> tuple[str, ...]:
        return tuple(name for place, name in enumerate(self.names) if place not in self.unnamed)

    def called(self, name: str) -> str:
        """What a column of the file goes by."""
        return self._called.get(folded(name), name)

    def __contains__(self, name: str) -> bool:
        return folded(name) in self._places

    def place(self, name: str) -> int:
        alike = self._places.get(folded(name), [])
        places = [place for place in alike if self.names[place] == tidy(name)] or alike
        if not places:
            offer = suggestion(name, self.named)
            hint = "" if offer.endswith("?") else self.hint
            raise InputError(f"{self.file} has no column {quoted(name)}. {offer} {hint}".strip())
        if len(places) > 1:
            raise InputError(
                f"{self.file} has more than one column named {quoted(name)}: columns {places[0] + 1} and "
                f"{places[1] + 1}. Rename one, or ask for {quoted(self.distinct[places[0]])}."
            )
        return places[0]


def _new_names(header: Header, own: Mapping[str, str]) -> dict[str, str]:
    """A column whose name is taken by another steps aside."""
    taken = {folded(header.names[header.place(name)]): new for new, name in own.items()}
    if len(taken) < len(own):
        raise InputError(f"One column of {header.file} cannot stand for two. Name each once under `columns`.")
    return {folded(new): f"{new} (the file's)" for new in own} | taken
