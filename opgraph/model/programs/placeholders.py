"""A solution as text, in the places that `{name}` marks. Values are never searched for more."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches

import numpy as np

from opgraph.base.errors import BadReturn
from opgraph.base.mappings import by_path

_PLACE = re.compile(r"\{(?P<twice>\{)?(?P<name>[^{}:\n]+)(?::(?P<format>[^{}\n]*))?\}(?(twice)\})")


class Fields:
    """The values behind the placeholders. Any other text in braces stays as it is."""

    def __init__(self, solution: object, **others: str) -> None:
        self._solution = _plain(solution)
        has_names = isinstance(self._solution, dict)
        named = dict(by_path(self._solution if has_names else {"x": self._solution}))
        self._values: dict[str, object] = {}
        #: For each name, the names of the single values that it stands for.
        self._members: dict[str, list[str]] = {name: [] for name in others}
        self._values.update(others)
        for name, value in named.items():
            parts = {name: value}
            if isinstance(value, list):
                parts = {f"{name}[{i}]": part for i, part in enumerate(value)}
            self._values.update(parts)
            self._members.update({**{part: [part] for part in parts}, name: list(parts)})
        self._all = list(dict.fromkeys(part for name in named for part in self._members[name]))
        self._members.setdefault("x", self._all)
        if not has_names:
            self._members.update({f"x{i}": [part] for i, part in enumerate(self._all)})

    def as_json(self) -> str:
        """Return the solution as an object if its variables have names, and else as a list."""
        return json.dumps(self._solution, default=str) + "\n"

    def all_words(self) -> list[str]:
        """Return all values in their order."""
        return [_text(self._values[part], "") for part in self._all]

    def words(self, word: str) -> list[str]:
        """Fill in an argument. A vector that stands alone gives an argument per value."""
        place = _PLACE.fullmatch(word)
        if place and not place["twice"] and place["name"] in self._members:
            return self._texts(place)
        return [self.filled(word)]

    def filled(self, text: str) -> str:
        """Fill in a text. `{{name}}` gives `{name}`."""

        def replacement(place: re.Match[str]) -> str:
            if place["name"] not in self._members:
                return place[0]
            return place[0][1:-1] if place["twice"] else " ".join(self._texts(place))

        return _PLACE.sub(replacement, text)

    def are_placed(self, texts: Iterable[str], *, needed: bool) -> bool:
        """Tell whether the texts take any value. If they do or must, refuse to leave one out."""
        names = [p["name"] for text in texts for p in _PLACE.finditer(text) if not p["twice"]]
        placed = {part for name in names for part in self._members.get(name, ())}
        for name, near in self._typos(names):
            raise BadReturn(f"The placeholder {{{name}}} names no variable. Write {{{near}}}.")
        if missing := [part for part in self._all if part not in placed] * bool(placed or needed):
            raise BadReturn(
                f"The program never gets {', '.join(missing[:5])}{', ...' * (len(missing) > 5)}. "
                f"Write {{{missing[0]}}} into its arguments or its template."
            )
        return bool(placed)

    def _typos(self, names: list[str]) -> Iterator[tuple[str, str]]:
        unused = {n.lower(): n for n, parts in self._members.items() if parts and n not in names}
        for name in set(names) - self._members.keys():
            if re.fullmatch(r" *\w+(\[\d+\])? *", name):
                for near in get_close_matches(name.strip().lower(), unused, 1, 0.8):
                    yield name, unused[near]

    def _texts(self, place: re.Match[str]) -> list[str]:
        parts = self._members[place["name"]] or [place["name"]]
        try:
            return [_text(self._values[part], place["format"] or "") for part in parts]
        except (TypeError, ValueError) as error:
            raise BadReturn(
                f"Cannot fill in {place[0]}: {error}. Formats are Python's, such as .6f or d."
            ) from None


def _text(value: object, form: str) -> str:
    return format(int(value) if isinstance(value, bool) else value, form)


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _plain(part) for name, part in value.items()}
    return [_plain(part) for part in value] if isinstance(value, list | tuple) else value
