"""Solutions and extra outputs as JSON, from which they come back without any code running."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

_DEEPEST = 100


def dumps(value: object) -> str:
    """Keep numbers, text, arrays, lists, tuples and dicts. Any other object becomes its text."""
    return json.dumps(_tagged(value, 0))


def loads(text: str) -> Any:
    """Undo `dumps`."""
    return json.loads(text, object_hook=_untagged)


def _tagged(value: object, depth: int) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if depth < _DEEPEST:
        if isinstance(value, np.ndarray):
            values = value.ravel().tolist()
            if value.dtype.kind in "biufU":
                return {"array": [value.dtype.str, value.shape, values]}
            return {"array": ["O", value.shape, _tagged(values, depth)]}
        if isinstance(value, Mapping):
            return {"dict": [[_key(k), _tagged(v, depth + 1)] for k, v in value.items()]}
        if isinstance(value, list | tuple):
            items = [_tagged(item, depth + 1) for item in value]
            return items if isinstance(value, list) else {"tuple": items}
    return _text(value)


def _key(key: object) -> object:
    return _tagged(key, _DEEPEST)


def _text(value: object) -> str:
    try:
        return str(getattr(value, "__name__", value)).partition(" at 0x")[0]
    except Exception:  # No odd object may cost a run its result.
        return type(value).__name__


def _untagged(table: dict[str, Any]) -> object:
    ((tag, content),) = table.items()
    if tag != "array":
        return dict(content) if tag == "dict" else tuple(content)
    kind, shape, values = content
    flat = np.fromiter(values, object, len(values)) if kind == "O" else np.array(values, kind)
    return flat.reshape(shape)
