"""What the tests of ridership share."""

import numpy as np
import openpyxl

from transitplan_core import DemandSettings, Host, LineSettings, extract_lines, open_network


def reader(feed, folder, **usual):
    """A function that puts a table on route R. `line` holds the settings of the line.

    With `day`, it reads the whole day's demand. `usual` has settings for every call.
    """
    host, networks, lines = Host(), {}, {}

    def read(table, name="demand.csv", line=None, day=False, **settings):
        settings = usual | settings
        if isinstance(table, str | bytes):
            (folder / name).write_bytes(table.encode() if isinstance(table, str) else table)
            table = folder / name
        if table is not None:
            settings["demand"] = table
        where = LineSettings.parse(line or {})
        if where not in networks:
            networks[where] = open_network(feed, where)
        network, settings = networks[where], DemandSettings.parse(settings)
        if day:
            return host.read_day_demand(network, [], settings)
        if where not in lines:
            lines[where] = extract_lines(network, where, ["R"])
        return host.read_demand(network, lines[where], settings)[0]

    return read


def workbook(folder, merge=(), cells=None, **sheets):
    """The ranges in `merge`, and `cells` by name, go on the last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for span in merge:
        sheet.merge_cells(span)
    for name, value in (cells or {}).items():
        sheet[name] = value
    book.save(folder / "demand.xlsx")
    return folder / "demand.xlsx"


def riders(ridership):
    return np.round(ridership.riders, 6).tolist()
