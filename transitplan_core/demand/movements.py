"""A row for a station's boardings and another for its alightings, with a column to say which."""

from dataclasses import replace

import numpy as np
import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.header import STATIONS, Header
from transitplan_core.demand.ons_and_offs import station_column
from transitplan_core.demand.options import counts_rows
from transitplan_core.demand.pairs import count_columns, counted_rows
from transitplan_core.demand.rows import TableRows
from transitplan_core.demand.sheet import labels
from transitplan_core.errors import InputError
from transitplan_core.setting_groups import DemandSettings


def read_movements(header: Header, settings: DemandSettings) -> TableRows | None:
    """The table, or None if no column has just two labels such as "Entry" and "Exit".

    Raises:
        InputError: If it is not clear which column holds the passengers, or what a row counts.
    """
    headings = header.headings
    if len(header.named) < 3 or counts_rows(settings) or not header.heads_columns():
        return None
    for column in header.free:
        if found := _on_and_off(header, column):
            break
    else:
        return None
    rest = [each for each in header.free if each != column]
    if not rest or any(vocabulary.movement(headings[each]) for each in header.numeric(rest)):
        return None  # "In" and "Out" beside a column of boardings are directions
    station = station_column(header, rest)
    if header.known(station) < STATIONS and "station" not in header.roles:
        return None
    counts, all_counts = count_columns(header, [each for each in rest if each != station], settings)
    rows = counted_rows(header, {"station": station}, counts, all_counts)
    heading, (on, off) = headings[column], found
    _check_labelled(header, rows, heading)
    rows = rows.where(rows.others[heading].isin(found))
    cells, is_on = rows.counts["passengers"].to_numpy(object), rows.others[heading] == on
    parted = {"boardings": np.where(is_on, cells, ""), "alightings": np.where(is_on, "", cells)}
    header.sheet.notes.append(f'Read "{on}" as boardings and "{off}" as alightings.')
    return replace(
        rows,
        counts=pd.DataFrame(parted, rows.counts.index, dtype=object),
        roles={**rows.roles, "movement": heading},
    )


def _check_labelled(header: Header, rows: TableRows, heading: str) -> None:
    unlabelled = rows.places["station"][(rows.others[heading] == "").to_numpy()]
    for row, name in zip(unlabelled.index, unlabelled, strict=True):
        if header.matcher.knows(name):
            raise InputError(
                f"{header.sheet.name}, row {row}: its {heading} is blank.",
                "Say whether it counts boardings or alightings, or remove the row.",
            )


def _on_and_off(header: Header, column: int) -> tuple[str, str] | None:
    """A column's labels for boarding and for alighting, if it has no others but a total."""
    cells = labels(header.body[column])
    texts = [text for text in cells.unique() if text and text != header.headings[column]]
    if len(texts) > 3:
        return None
    ends = {text: vocabulary.movement(text) for text in texts}
    others = [text for text, end in ends.items() if end is None]
    ons, offs = ([t for t in texts if ends[t] == end] for end in ("origin", "destination"))
    if len(ons) == len(offs) == 1 and all(map(vocabulary.is_total, others)):
        return ons[0], offs[0]
    return None
