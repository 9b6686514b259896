"""What the tests of ridership share."""

import numpy as np
import openpyxl

from transitplan_core import DemandSettings, Host, LineSettings, extract_lines, open_network


def reader(feed, folder):
    """A function that puts a table on route R. `line` holds the settings of the line."""
    networks = {}

    def read(table, name="demand.csv", line=None, **settings):
        if isinstance(table, str | bytes):
            (folder / name).write_bytes(table.encode() if isinstance(table, str) else table)
            table = folder / name
        if table is not None:
            settings["demand"] = table
        where = LineSettings.parse(line or {})
        if where not in networks:
            network = open_network(feed, where)
            networks[where] = network, extract_lines(network, where, ["R"])
        return Host().read_demand(*networks[where], DemandSettings.parse(settings))[0]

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
