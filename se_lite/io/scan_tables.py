"""A course project's table of readings, put under the headings of a scan."""

from collections.abc import Sequence
from dataclasses import replace

from se_lite.errors import InputError
from se_lite.io.numeric import Block, choose
from se_lite.io.table import Row, Sheet

_ORDER = ("number", "type", "value", "from", "to", "variance")


def readings_sheet(blocks: Sequence[Block], system: object) -> Sheet | None:
    """Return a system's readings; None if there are none, or their headings lack a column."""
    block = choose([block for block in blocks if block.whole(0) or block.fault], "reading", system)
    if block is None:
        return None
    named = block.named("reading")
    order = (*_ORDER[:-1], "sigma" if "sigma" in named else "variance")
    table = block.headed(order[1:])
    if table is None:
        if any(named) and (order[-1] not in named or block.width != len(order)):
            return None  # the last column may be a weight, say
        if block.width != len(order) or (any(block.headings[5:]) and not any(named)):
            raise InputError(
                f"{block.place}: cannot tell what its {block.width} columns are; a table of "
                f"readings has {', '.join(order)}, in that order or under those headings"
            )
        table = block.in_order(order, usual=True)
    keys = {"type": "kind", "from": "bus", "to": "to_bus"}
    return replace(
        table,
        columns=tuple(keys.get(column, column) for column in table.columns),
        rows=tuple(Row(r.number, {keys.get(c, c): r[c] for c in r.cells}) for r in table.rows),
    )
