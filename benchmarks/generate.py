"""Seeded inputs of any size."""

import json
import random
from pathlib import Path

import pandas as pd

from transitplan_core import Feed, feed_from_stations, read_feed

_IDS = (
    "trip_id",
    "route_id",
    "stop_id",
    "parent_station",
    "from_stop_id",
    "to_stop_id",
    "block_id",
    "shape_id",
)


def write_line(path: Path, stations: int, passing: int, step: int, seed: int) -> Path:
    """A plan file for a line with uneven links, and gravity demand with a few busy stations."""
    draw = random.Random(seed)
    sizes = [draw.lognormvariate(0, 0.9) for _ in range(stations)]
    sizes[0] = sizes[-1] = 3
    tracks = {round(n * (stations - 1) / (passing + 1)) for n in range(1, passing + 1)}
    problem = {
        "stations": [
            {"id": f"S{k + 1}", "min_dwell": 30, "passing": k in tracks} for k in range(stations)
        ],
        "links": [
            {"run": draw.randrange(60, 150), "accelerate": 0, "brake": draw.choice([30, 30, 60])}
            for _ in range(stations - 1)
        ],
        "demand": [
            [round(5 * a * b / (j - i) ** 0.3, 2) if j > i else 0 for j, b in enumerate(sizes)]
            for i, a in enumerate(sizes)
        ],
        "rules": {"period": 480, "step": step},
    }
    path.write_text(json.dumps({"format": 1, "directions": [{"problem": problem}]}))
    return path


def write_feed(path: Path, original: Path | None, copies: int) -> int:
    """Write a feed, or a generated one, with its network multiplied. Returns its stop times."""
    feed = multiplied(read_feed(original) if original else metro_feed(), copies)
    feed.write(path)
    return feed.files[feed.file_name("stop_times")].count(b"\n") - 1


def metro_feed() -> Feed:
    """Ten lines of forty stations, with about as many stop times as New York's subway."""
    stations = pd.DataFrame({"id": [f"S{k}" for k in range(40)], "seconds": 100})
    return multiplied(feed_from_stations(stations, headway=120), 10, degrees=0.05)


def multiplied(feed: Feed, copies: int, degrees: float = 1) -> Feed:
    """A feed with copies of its network, each with its own ids and further east."""
    tables = {}
    for name in ("stops", "routes", "trips", "stop_times", "transfers", "frequencies", "shapes"):
        if len(table := feed.table(name)):
            tables[name] = pd.concat(
                [table, *(_copy(table, n * degrees) for n in range(1, copies))]
            )
    return feed.with_files(Feed.from_tables(tables).files)


def _copy(table: pd.DataFrame, shift: float) -> pd.DataFrame:
    prefix = f"{shift:g}+"
    ids = {c: table[c].where(table[c] == "", prefix + table[c]) for c in _IDS if c in table}
    if "stop_lon" in table:
        ids["stop_lon"] = (pd.to_numeric(table["stop_lon"]) + shift).round(6).astype("str")
    if "route_short_name" in table:
        ids["route_short_name"] = ids["route_id"]
    return table.assign(**ids)
