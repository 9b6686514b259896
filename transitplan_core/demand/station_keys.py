"""Whether a table names stations by id, by code or by name, where its labels fit several."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from transitplan_core.demand import vocabulary
from transitplan_core.demand.sheet import Sheet
from transitplan_core.network.station_index import StationIndex, spelling, without_zeros

Readings = Mapping[str, list[str]]
"""The ids of the stations that each label means."""


def loose_key(name: str) -> str:
    """A label without what a spreadsheet or a typist may change."""
    return without_zeros(name) or spelling(name)


def settle_labels(
    sheet: Sheet, labels: Collection[str], heading: str, index: StationIndex, given: str | None
) -> Readings:
    """Read all of a table's labels by one column of stops.txt, if the columns disagree on any.

    The column is the one given, or else the one that the heading names in full, or that has the
    most labels, or that the heading hints at. If nothing tells, it is `stop_id`, with a doubt.

    Args:
        sheet: Takes the note or the warning.
        labels: The table's names for stations.
        heading: The headings above them.
        index: The feed's stations.
        given: `id`, `code` or `name`.

    Returns:
        The labels that must be read otherwise than each would be alone.
    """
    readings = {kind: _readings(labels, known) for kind, known in _columns(index).items()}
    if not (clashes := _clashes(readings)):
        return {}
    words = vocabulary.words(heading)

    def evidence(kind: str) -> tuple[bool, bool, int, bool]:
        return kind == given, f"stop {kind}" in " ".join(words), len(readings[kind]), kind in words

    candidates = [
        kind for kind in readings if kind == given or not clashes.isdisjoint(readings[kind])
    ]
    best, second = sorted(candidates, key=evidence, reverse=True)[:2]
    if evidence(best) == evidence(second):
        sheet.warn(
            "labels-fit-two-columns",
            f'its stations, such as "{min(clashes)}", fit both stop_{best} and stop_{second} in '
            f"stops.txt, as different stations. They were read as stop_{best}. "
            f"Give --demand-stations {best} or --demand-stations {second}.",
            "doubt",
            stations={each for label in clashes for each in readings[best].get(label, ())},
        )
    else:
        sheet.notes.append(f"Its stations were read as stop_{best}, and not as stop_{second}.")
    # A number that only another column has is some other stop. A name can only be itself.
    return {label: [] for label in labels if without_zeros(label)} | dict(readings[best])


def _columns(index: StationIndex) -> dict[str, list[tuple[str, str]]]:
    stations = index.stations.values()
    return {
        "id": [(stop, each.id) for each in stations for stop in (each.id, *each.stop_ids)],
        "code": [(code, each.id) for each in stations for code in each.codes],
        "name": [(each.name, each.id) for each in stations],
    }


def _readings(labels: Collection[str], known: list[tuple[str, str]]) -> Readings:
    exact: dict[str, set[str]] = defaultdict(set)
    loose: dict[str, set[str]] = defaultdict(set)
    for text, station in known:
        exact[text].add(station)
        loose[loose_key(text)].add(station)
    loose.pop("", None)
    found = {label: exact.get(label) or loose.get(loose_key(label)) for label in labels}
    return {label: sorted(stations) for label, stations in found.items() if stations}


def _clashes(readings: Mapping[str, Readings]) -> set[str]:
    """The labels for which two columns have no station in common."""
    return {
        label
        for one in readings.values()
        for other in readings.values()
        for label in one.keys() & other.keys()
        if set(one[label]).isdisjoint(other[label])
    }
