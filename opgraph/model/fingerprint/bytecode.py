"""A function's instructions, without what its layout or its place in a file adds to them."""

import bisect
import dis
import functools
import re
from types import CodeType
from typing import Any, NamedTuple

from opgraph.base.code_objects import codes_within

_JUMPS = frozenset((*dis.hasjrel, *dis.hasjabs))
GOTOS = ("JUMP_FORWARD", "JUMP_BACKWARD", "JUMP_BACKWARD_NO_INTERRUPT")
_FILLERS = ("NOP", "EXTENDED_ARG", "NOT_TAKEN", "PRECALL")
_ALIASES = {"LOAD_METHOD": "LOAD_ATTR", "LOAD_SMALL_INT": "LOAD_CONST"}
#: What the compiler stores in a class about its source.
_OF_SOURCE = ("__doc__", "__firstlineno__", "__qualname__")


class Step(NamedTuple):
    """An instruction, with the change in the stack's size. A jump has its `target`'s offset."""

    offset: int
    name: str
    value: Any
    effect: int
    target: int | None = None
    effect_of_jump: int = 0


@functools.lru_cache(maxsize=1024)
def steps(code: CodeType) -> list[Step]:
    """Return the instructions, under names that are the same in each version of Python."""
    found = []
    for it in dis.get_instructions(code):
        name, value = _ALIASES.get(it.opname, it.opname), it.argval
        if name in _FILLERS:
            continue
        if name == "KW_NAMES":  # Python 3.11 does not look them up.
            value = code.co_consts[it.arg or 0]
        effect = dis.stack_effect(it.opcode, it.arg, jump=False)
        if it.opcode in _JUMPS:
            jumping = dis.stack_effect(it.opcode, it.arg, jump=True)
            found.append(Step(it.offset, name, None, effect, value, jumping))
        elif len(halves := re.findall(r"(?:LOAD|STORE)_FAST", name)) == 2:  # Two on one line.
            found += [
                Step(it.offset, half, variable, 1 if half == "LOAD_FAST" else -1)
                for half, variable in zip(halves, value, strict=True)
            ]
        elif name == "BINARY_OP":
            name = "BINARY_SUBSCR" if it.argrepr == "[]" else name
            found.append(Step(it.offset, name, it.argrepr, effect))
        else:
            found.append(Step(it.offset, halves[0] if halves else name, value, effect))
    return found


def operands(code: CodeType, *kinds: str) -> set[str]:
    """Return the names that instructions of these kinds have, also in nested code."""
    return {step.value for its in codes_within(code) for step in steps(its) if step.name in kinds}


def listing(code: CodeType) -> list[tuple[str, object]]:
    """Return what decides how the code behaves, as named values, some of which are code again."""
    # Whether a null is pushed apart depends on the imports that were compiled along with the code.
    kept = [step for step in steps(code) if step.name != "PUSH_NULL"]
    offsets = [step.offset for step in kept]
    numbers = {name: number for number, name in enumerate(code.co_varnames)}

    def place(offset: int) -> int:
        """The compiler cuts a chain of jumps short only within one line."""
        index, seen = bisect.bisect_left(offsets, offset), set()
        while index < len(kept) and kept[index].name in GOTOS and index not in seen:
            seen.add(index)
            index = bisect.bisect_left(offsets, kept[index].target or 0)
        return index

    found: list[tuple[str, object]] = []
    for index, (_, name, value, _, target, _) in enumerate(kept):
        if name == "STORE_NAME" and value in _OF_SOURCE:
            found.pop()
        elif target is not None:
            found.append((f"{index} {re.sub('_(FOR|BACK)WARD', '', name)}", place(target)))
        else:
            is_local = name.endswith(("_FAST", "_DEREF", "_CELL", "_CLOSURE"))
            found.append((f"{index} {name}", numbers.get(value, value) if is_local else value))
    handlers = [
        (
            bisect.bisect_left(offsets, it.start),
            bisect.bisect_left(offsets, it.end),
            place(it.target),
        )
        for it in dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    ]
    guarded = [(index, target) for start, end, target in handlers for index in range(start, end)]
    keywords = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]
    return [*found, ("signature", repr((code.co_argcount, keywords))), ("handlers", repr(guarded))]
