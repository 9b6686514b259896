"""The options that are written NAME=VALUE: `--demand-filter` and `--demand-columns`."""

from collections.abc import Iterable, Iterator

from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.setting_groups import DemandSettings

PAIR_ROLES = ("origin", "destination", "passengers")
STATION_ROLES = ("station", "boardings", "alightings")
ROLES = (*PAIR_ROLES, *STATION_ROLES, "direction", "trip", "time")

NAME_THE_COLUMNS = (
    "Name the columns with --demand-columns origin=A,destination=B,passengers=C "
    "or --demand-columns station=A,boardings=B,alightings=C."
)


def assignments(entries: Iterable[str], option: str, form: str) -> Iterator[tuple[str, str]]:
    """Each name and value of entries such as `a=1,2,b=3`. A value may have commas in it.

    Raises:
        InputError: If an entry has no "=". It quotes `option` and `form`.
    """
    for entry in entries:
        name, *parts = entry.split("=")
        if not parts:
            raise InputError(f'{option} {entry}: it has no "=".', f"Write it as {form}.")
        for part in parts[:-1]:
            value, _, following = part.rpartition(",")
            yield name, value
            name = following
        yield name, parts[-1]


def named_columns(settings: DemandSettings) -> dict[str, str]:
    """The headings that `--demand-columns` gives, by role.

    Raises:
        InputError: If a role is unknown, or the roles do not fit one layout.
    """
    named: dict[str, str] = {}
    for name, heading in assignments(settings.demand_columns, "--demand-columns", "ROLE=HEADING"):
        role = name.strip().lower()
        if role not in ROLES:
            raise InputError(
                f'--demand-columns: there is no role "{role}".{did_you_mean(role, ROLES)}',
                f"Write ROLE=HEADING, where the role is one of: {', '.join(ROLES)}.",
            )
        if role in named or heading.strip() in named.values():
            raise InputError(
                f"--demand-columns: {role}={heading} repeats a role or a heading.",
                "Give each role one column of its own.",
            )
        named[role] = heading.strip()
    if named.keys() & PAIR_ROLES and named.keys() & STATION_ROLES:
        raise InputError("--demand-columns mixes two layouts.", NAME_THE_COLUMNS)
    return named


def counts_rows(settings: DemandSettings) -> bool:
    """Whether the table has a row for each passenger, and no column of counts."""
    return (settings.demand_column or "").lower() == "none"
