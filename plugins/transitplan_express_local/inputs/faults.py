"""What pydantic finds wrong with a problem or a plan file, in words that a user can act on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from transitplan_core import InputError, did_you_mean
from transitplan_express_local.model.problem import Link, Problem, Rules, Scenario, StationRules

CHANGE_THE_SETTING = "Change the setting; --help describes each."

_MOST_SHOWN = 8
_PLAN_KEYS = ("offset", "express_stops", "overtakes", "local_dwell", "express_dwell")
_CYCLE_KEYS = ("trains", "pattern", "stops", "dwells")
_KEYS = [
    key for kind in (Problem, StationRules, Link, Rules, Scenario) for key in kind.model_fields
]


@contextmanager
def reporting_faults(place: str, way_out: str) -> Iterator[None]:
    """Turn what pydantic finds wrong in the block into one error.

    Args:
        place: The file or the direction, which starts each line of the message.
        way_out: What the user can do about it.

    Raises:
        InputError: With a line for each fault.
    """
    try:
        yield
    except ValidationError as error:
        # A list also counts as too short when its entries are faulty, which says nothing new.
        faults = [each for each in error.errors() if each["type"] != "too_short"] or error.errors()
        lines = [f"{place}: {_describe(fault)}" for fault in faults[:_MOST_SHOWN]]
        lines = [line if line.endswith("?") else f"{line}." for line in lines]
        if len(faults) > _MOST_SHOWN:
            lines.append(f"And {len(faults) - _MOST_SHOWN} more.")
        raise InputError("\n".join(lines), way_out) from None


def _describe(fault: Mapping[str, Any]) -> str:
    parts = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in fault["loc"]]
    path = "".join(parts).removeprefix(".")
    if fault["type"] == "extra_forbidden":
        hint = did_you_mean(str(fault["loc"][-1]), [*_KEYS, *_PLAN_KEYS, *_CYCLE_KEYS])
        return f"there is no key {path}.{hint}".removesuffix(".")
    if fault["type"] == "missing":
        return f"{path} is missing"
    rule: str = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if not path:
        return rule
    if isinstance(fault["input"], dict | list | tuple):
        return f"{path}: {rule}"
    return f"{path} is {fault['input']!r}: {rule}"
