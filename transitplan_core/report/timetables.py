"""The window's trains as a table, with a row for each station and a column for each train."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from transitplan_core.files import replacing
from transitplan_core.network.line import Line
from transitplan_core.report.terminal import printable
from transitplan_core.times import format_clock
from transitplan_core.timetable.trips import Trip


def station_rows(line: Line, trips: Sequence[Trip], arrivals: bool = False) -> list[list[str]]:
    """Each station's name, and then each trip's time there: `|` if it runs through.

    The times are departures, but for a trip's last stop. With `arrivals` they are arrivals, but
    for its first.
    """
    rows = [[station.name, *[""] * len(trips)] for station in line.stations]
    for column, trip in enumerate(trips, start=1):
        for call in trip.calls:
            arrives = call is trip.calls[-1] or (arrivals and call is not trip.calls[0])
            time = format_clock(call.arrival if arrives else call.departure)
            rows[line.position[call.station]][column] = time if call.stops else "|"
    return rows


def inert(text: str) -> str:
    """Keep a spreadsheet from taking a CSV cell for a formula.

    Args:
        text: The cell's.

    Returns:
        The text, with an apostrophe first if it needs one.
    """
    # Some spreadsheets part cells at semicolons and tabs, whatever the quoting.
    text = " ".join(printable(text).replace(";", " /").split())
    return f"'{text}" if text.startswith(tuple("=+-@＝＋－＠")) else text


def write_timetable(lines: Sequence[Line], path: Path) -> None:
    """Write the trips that start in the lines' window as a station-by-train table.

    Args:
        lines: The directions.
        path: An `.xlsx` file gets a sheet of departures for each direction, and then one of
            arrivals. Any other gets CSV: the departures, with an empty row between directions.

    Raises:
        InputError: If the file cannot be written.
    """
    data = _workbook(lines) if path.suffix.lower() == ".xlsx" else _csv(lines)
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def _table(line: Line, arrivals: bool = False) -> list[list[str]]:
    trips = line.running_trips
    heading = [f"Station, direction {line.direction}", *(trip.label for trip in trips)]
    return [heading, *station_rows(line, trips, arrivals)]


def _csv(lines: Sequence[Line]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for line in lines:
        if line is not lines[0]:
            writer.writerow([])
        writer.writerows(map(inert, row) for row in _table(line))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles the names


def _workbook(lines: Sequence[Line]) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "text_wrap": True, "valign": "top"})
        centred = book.add_format({"align": "center"})
        for arrivals in (False, True):
            for number, line in enumerate(lines):
                alike = sum(other.direction == line.direction for other in lines[:number])
                name = f"Direction {line.direction}" + (f" ({alike + 1})" if alike else "")
                sheet = book.add_worksheet(f"{name}, arrivals" if arrivals else name)
                sheet.freeze_panes(1, 1)
                sheet.set_column(0, 0, 30)
                sheet.set_column(1, max(1, len(line.running_trips)), 11, centred)
                for row, cells in enumerate(_table(line, arrivals)):
                    for column, cell in enumerate(cells):
                        if cell:
                            sheet.write_string(
                                row, column, printable(cell), None if row else heading
                            )
    return output.getvalue()
