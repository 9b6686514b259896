"""What `day` saves on some networks, measured on the feeds that it writes."""

import math
import tomllib
from collections.abc import Iterator
from pathlib import Path

from benchmarks.bench import Bench, Row
from benchmarks.measure import measure

_EXAMPLE = Path(__file__).parent.parent / "fixtures" / "network" / "plan.toml"

_PINNED = {
    "bart": 0.29,
    "bengaluru": 4.12,
    "caltrain": 0.0,
    "denentoshi": 2.32,
    "inokashira": 0.0,
    "kl-komuter": 0.30,
    "nambu": 3.30,
    "singapore": 0.27,
    "toyoko": 3.17,
    "wmata": 0.75,
    "yokohama": 3.49,
}
"""The saving, in per cent, that each settings file has been seen to give, by its name."""

_TOLERANCE = 0.05


def days(bench: Bench) -> Iterator[Row]:
    """A row for each settings file in the folder, or for the made-up network.

    The saving is what `compare --riders appraisal` finds in the written feed, and the pace is the
    new trips' running time over that of today's. A row is `WRONG` if the saving is a loss or under
    the pinned one, if `day` reported another, or if the feed has a blocker.
    """
    measure(["express-local", "day", "--config", _EXAMPLE, "--effort", 0])  # fills the cache
    for config in sorted(bench.folder.glob("*.toml")) or [_EXAMPLE]:
        yield _row(bench, config)


def _row(bench: Bench, config: Path) -> Row:
    name = config.parent.name if config.stem == "plan" else config.stem
    given, written = tomllib.loads(config.read_text("utf-8")), bench.scratch / f"{name}.zip"
    shared = ["--config", config, "--window", given.get("window", "day"), "--json", "-"]
    run = measure(["express-local", "day", *shared, "-o", written])
    if not run.output:
        return {"case": name, "check": "WRONG", "faults": run.error}
    riders = ["--riders", "appraisal", "--scope", "network"]
    found = measure(["compare", config.parent / given["source"], written, *shared, *riders]).output
    saving = 100 * (1 - found["after"]["mean_seconds"] / found["before"]["mean_seconds"])
    verdict, used = run.output["against_today"], run.output["resources"]
    faults = [each["rule"] for each in found["blockers"]]
    if abs(saving - 100 * verdict["saving"]) > 0.01:
        faults.append(f"it reported {verdict['saving']:.2%}")
    if saving < max(-1e-4, _PINNED.get(name, -math.inf) - _TOLERANCE):
        faults.append(f"it saved {_PINNED.get(name, 0)}% before")
    return {
        "case": name,
        "saving %": round(saving, 2),
        "bands": len(run.output["service"]["bands"]),
        "patterns": len(run.output["service"]["patterns"]),
        **{
            key.replace("_", " "): f"{used['today'][key]:,.0f} to {used['plan'][key]:,.0f}"
            for key in ("fleet", "train_kilometres", "peak_load")
            if used["today"][key] is not None
        },
        "pace %": "" if verdict["pace"] is None else round(100 * verdict["pace"], 1),
        "s": round(run.seconds, 1),
        "MB": round(run.megabytes),
        "check": "WRONG" if faults else "ok",
        "faults": ", ".join(faults),
    }
