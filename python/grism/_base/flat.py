"""Trees as flat lists, so that pickling and copying a deep one do not recurse.

With `a = col("a")`, the expression `a + a` becomes two entries. Each comes after its arguments, and refers to them by
index, so a shared argument is stored once:

    0: (Expr, {"_head": '{"op":"col","name":"a"'}, [])
    1: (Expr, {"_head": '{"op":"add"'}, [0, 0])

Stored pickles hold these entries, so their form and the names of the slots must not change.
"""

from __future__ import annotations

from typing import Any

# An object's class, its slots other than `_args`, and the indexes of the earlier entries that are its `_args`.
Entry = tuple[type, dict[str, Any], list[int]]


def flatten(root: Any, slots: tuple[str, ...]) -> list[Entry]:
    entries: list[Entry] = []
    indexes: dict[int, int] = {}
    stack = [root]
    while stack:
        item = stack.pop()
        if id(item) in indexes:
            continue
        if missing := [arg for arg in item._args if id(arg) not in indexes]:
            stack += (item, *missing)
            continue
        indexes[id(item)] = len(entries)
        state = {slot: getattr(item, slot) for slot in slots if slot != "_args"}
        entries.append((type(item), state, [indexes[id(arg)] for arg in item._args]))
    return entries


def rebuild(entries: list[Entry]) -> Any:
    made: list[Any] = []
    for kind, state, args in entries:
        item: Any = object.__new__(kind)
        for slot, value in state.items():
            setattr(item, slot, value)
        item._args = tuple([made[index] for index in args])
        made.append(item)
    return made[-1]
