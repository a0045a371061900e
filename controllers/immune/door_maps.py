"""The paratope and idiotope maps: a row for each antibody, and a column for each antigen."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...utils.errors import InputError
from ...utils.settings import checked
from ...utils.tables import choice_of, read_table
from ..navigation.door_behaviours import BEHAVIOURS
from ..navigation.door_perception import ANTIGENS

MAP_SHAPE = (len(BEHAVIOURS), len(ANTIGENS))

# The paper prints neither map. These are designed, and are where the optimisation starts.
DESIGNED_PARATOPE = np.array(
    [
        # open known unknown left centre right tight stalled behind
        [0.1, 0.1, 0.1, 0.1, 0.4, 0.1, 0.3, 0.9, 0.0],  # reverse
        [0.3, 0.2, 0.3, 0.6, 0.7, 0.0, 0.5, 0.4, 0.2],  # spin_right_25
        [0.3, 0.2, 0.3, 0.0, 0.7, 0.6, 0.5, 0.4, 0.2],  # spin_left_25
        [0.4, 0.3, 0.5, 0.2, 0.0, 0.2, 0.0, 0.0, 0.8],  # forward
        [0.3, 0.3, 0.4, 0.9, 0.0, 0.0, 0.1, 0.0, 0.5],  # forward_right_25
        [0.3, 0.3, 0.4, 0.0, 0.0, 0.9, 0.1, 0.0, 0.5],  # forward_left_25
        [0.3, 0.9, 0.0, 0.2, 0.0, 0.2, 0.5, 0.0, 0.7],  # go_to_goal
        [0.3, 0.2, 0.8, 0.4, 0.0, 0.4, 0.2, 0.0, 0.6],  # discover_goal
        [0.3, 0.2, 0.4, 0.7, 0.9, 0.0, 0.6, 0.5, 0.2],  # spin_right_45
        [0.3, 0.2, 0.4, 0.0, 1.0, 0.7, 0.8, 0.5, 0.2],  # spin_left_45
        [0.3, 0.2, 0.3, 0.8, 0.0, 0.0, 0.1, 0.1, 0.4],  # forward_right_45
        [0.3, 0.2, 0.3, 0.0, 0.0, 0.8, 0.1, 0.1, 0.4],  # forward_left_45
    ]
)
# An antibody is disallowed under the antigens that it suits least.
DESIGNED_IDIOTOPE = np.where(DESIGNED_PARATOPE <= 0.1, 0.8, 0.1)


def read_map(name: str, table: str | np.ndarray | Sequence[Any]) -> np.ndarray:
    """Return a checked map, from 12 rows of 9 numbers in [0, 1] or from a CSV file."""
    if isinstance(table, str):
        named = read_table(table, name, ("antibody", *ANTIGENS))
        order = [choice_of(cells[0], BEHAVIOURS, "antibody", place) for place, cells in named]
        for index, behaviour in enumerate(BEHAVIOURS):
            if order.count(index) != 1:
                count = order.count(index)
                where = named[order.index(index, order.index(index) + 1)].place if count else table
                raise InputError(f"{where}: there are {count} rows for {behaviour}. Give it one.")
        rows = [(named[i].place, named[i].cells[1:]) for i in np.argsort(order)]
    else:
        rows = list(read_table(table, name, ANTIGENS))
        if len(rows) != len(BEHAVIOURS):
            raise InputError(f"{name} has {len(rows)} rows. Give one for each of 12 antibodies.")
    return np.array(
        [
            [
                # No number up to 1 has a thousands separator, so a comma is the decimal sign.
                checked(f"{place}: {antigen}", cell.replace(",", "."), float, 0, 1)
                for antigen, cell in zip(ANTIGENS, cells, strict=True)
            ]
            for place, cells in rows
        ]
    )
