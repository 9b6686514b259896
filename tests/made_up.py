"""Small made-up feeds. A stop's first letter places it: A, B, C... lie 1.3 km apart."""

import csv
import io
import zipfile
from collections import defaultdict

from tests.outputs import seconds
from transitplan_core import LineSettings, extract_lines, format_clock, open_network

WEEK = dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday"), 1)
WEEK |= {"saturday": 0, "sunday": 0, "start_date": "20260105", "end_date": "20260130"}
NAMES = dict(
    zip("ABCDEFGH", ["Ash", "Birch", "Cedar", "Dogwood", "Elm", "Fir", "Gum", "Hazel"], strict=True)
)


def place(stop):
    return ord(stop[0].upper()) - ord("A")


class MadeUp:
    """A feed as lists of rows, by table, for a test to change at will."""

    def __init__(self):
        self.rows = defaultdict(list)
        self.extra = {}
        agency = {"agency_name": "Rail", "agency_url": "https://example.org"}
        self.add("agency", agency_id="X", **agency, agency_timezone="Etc/UTC")
        self.add("calendar", service_id="week", **WEEK)

    def add(self, table, **row):
        self.rows[table].append(row)
        return self

    def stop(self, stop, name=None, east=0, **more):
        if all(row["stop_id"] != stop for row in self.rows["stops"]):
            at = {"stop_lat": round(10 + 0.012 * place(stop), 4), "stop_lon": 10 + 0.012 * east}
            name = name or NAMES.get(stop[0], stop)
            self.add("stops", stop_id=stop, stop_name=name, **at, **more)
        return self

    def trip(self, trip, stops, leaves, route="R", run=120, dwell=30, saves=45, **more):
        """`stops` are ids with spaces between. Each station left out saves `saves` seconds."""
        if all(row["route_id"] != route for row in self.rows["routes"]):
            self.add("routes", route_id=route, agency_id="X", route_short_name=route, route_type=1)
        stops = stops.split()
        usual = {"service_id": "week", "direction_id": int(place(stops[0]) > place(stops[-1]))}
        self.add("trips", route_id=route, trip_id=trip, **usual | more)
        clock = seconds(f"{leaves}:00"[:8]) if isinstance(leaves, str) else leaves
        for n, stop in enumerate(stops):
            skipped = max(0, abs(place(stop) - place(stops[n - 1])) - 1)
            arrives = clock + (run + skipped * (run + dwell - saves)) * bool(n)
            clock = arrives + dwell * (0 < n < len(stops) - 1)
            self.stop(stop).add(
                "stop_times",
                trip_id=trip,
                arrival_time=format_clock(arrives),
                departure_time=format_clock(clock),
                stop_id=stop,
                stop_sequence=n + 1,
            )
        return self

    def trips(self, stops="A B C D E F", start="06:00", end="11:00", every=300, **more):
        for time in range(seconds(f"{start}:00"[:8]), seconds(f"{end}:00"), every):
            self.trip(f"t{len(self.rows['trips'])}", stops, time, **more)
        return self

    def both_ways(self, stops="A B C D E F", **more):
        return self.trips(stops, **more).trips(" ".join(stops.split()[::-1]), **more)

    def each(self, table, change):
        """Update every row of a table with what `change(row)` returns."""
        for row in self.rows[table]:
            row.update(change(row) or {})
        return self

    def text(self, table):
        text = io.StringIO()
        columns = dict.fromkeys(key for row in self.rows[table] for key in row)
        writer = csv.DictWriter(text, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.rows[table])
        return text.getvalue()

    def write(self, folder, save=str.encode, inside="", name="feed.zip"):
        """A zip, with each table's text turned into bytes by `save`."""
        files = {f"{table}.txt": save(self.text(table)) for table, r in self.rows.items() if r}
        with zipfile.ZipFile(folder / name, "w") as archive:
            for member, data in (files | self.extra).items():
                archive.writestr(inside + member, data)
        return folder / name


def lines_of(source, **settings):
    settings = LineSettings.parse(settings)
    return extract_lines(open_network(source, settings), settings)


def ids(line):
    return " ".join(station.id for station in line.stations)


def demand_text(rows):
    """Rows of origin, destination and passengers, as a table that mentions every station."""
    return f"origin,destination,passengers\n{rows}" + "".join(f"{s},{s},0\n" for s in NAMES)


def through_demand(folder, first="A", last="F"):
    """A demand file under which an express from end to end pays."""
    path = folder / "demand.csv"
    path.write_text(demand_text(f"{first},{last},9000\n{last},{first},9000\n"))
    return path
