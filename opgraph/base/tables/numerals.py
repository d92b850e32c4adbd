"""Numbers as spreadsheets show them, with either decimal mark."""

import re

_PLAIN = {
    **{0xFF01 + i: 0x21 + i for i in range(94)},  # Full-width forms.
    **dict.fromkeys(map(ord, "\u2212\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\xa0\u202f\u2009\u2019'_"), ord(" ")),
}
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "wahr", "vrai", "verdadero", "vero"), True),
    **dict.fromkeys(("false", "no", "n", "falsch", "faux", "falso"), False),
}
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?=\{mark}?\d)(\d*|[1-9]\d{{0,2}}(?P<group>[ {other}])(\d\d(?P=group))*\d{{3}}"
        rf"((?P=group)\d{{3}})*)(\{mark}\d*)?([ed][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
#: What a spreadsheet saves for a formula that has failed, in any language.
_FAILED = re.compile(
    r"#[¡¿]?[^\s!?a-z#]{2,20}[!?]|#(\w[/.]\w|NV|YOK|SAKNAS|PUUTTUU|NEDOSTUPNÝ|GETTING_DATA)"
    r"|(Err|Fehler|Erreur) ?: ?\d{3}"
)
#: What a program writes for a missing number, and a spreadsheet for one that is too wide.
_MISSING = re.compile(r"-?(nan|NaN|NAN)|NA|<NA>|N/A|n/a|NULL|null|None|###+")


def has_failed(cell: str) -> bool:
    """Tell whether a cell holds a spreadsheet's error, such as #N/A or #REF!."""
    return bool(_FAILED.fullmatch(cell))


def is_data(cells: list[str]) -> bool:
    """Tell whether a row holds numbers, or what stands in for them."""
    is_missing = len(cells) > 1 and all(map(_MISSING.fullmatch, cells))
    return is_missing or any(readings(cell) or has_failed(cell) for cell in cells)


def readings(cell: str) -> dict[str, float]:
    """Return a cell's number under each decimal mark that gives it one."""
    text = cell.translate(_PLAIN).strip().lower().replace("\u221e", "inf")
    if text.startswith("(") and text.endswith(")"):  # An accountant's negative.
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if text.lstrip("+-") in ("inf", "infinity") and text.count("-") + text.count("+") < 2:
        return dict.fromkeys(_FORMS, float(text))
    found = {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            digits = text.replace(match["group"] or " ", "")
            found[mark] = float(digits.replace(mark, ".").replace("d", "e"))
    return found


def flag_in(cell: str) -> bool | None:
    """Return a cell's yes or no, or None if it is neither."""
    number = next(iter(readings(cell).values()), None)
    return bool(number) if number in (0, 1) else _FLAGS.get(cell.casefold())
