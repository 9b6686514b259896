"""Where the tests find their files."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"
CASES = ROOT / "tests" / "cases"
SHARED = ROOT.parent / "shared"
FEEDS = SHARED / "data" / "feeds"
DEMAND = SHARED / "data" / "demand"

real_data = pytest.mark.skipif(
    not FEEDS.is_dir(), reason="the real feeds are not beside the checkout"
)


def links_along(tracks, stations):
    """The links from the first of some stations, by id, through the others."""
    return [link for way in tracks.ways_along(stations) for link in way]
