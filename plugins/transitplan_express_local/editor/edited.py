"""The service on the page: what the planner has stated, and the departures chosen for them."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from transitplan_express_local.search.moves import Departure, pinned_in
from transitplan_express_local.search.publishing import Publisher
from transitplan_express_local.service.railway import Railway, Routes
from transitplan_express_local.service.reading import FORMAT, read_service
from transitplan_express_local.service.saving import service_data, through_data
from transitplan_express_local.service.service import Band, Service, StoppingPattern


class EditedService(NamedTuple):
    """Two services that differ only in their departures.

    Attributes:
        stated: With just those that are pinned.
        timed: With the chosen ones too. Until it is timed, it lacks any that an edit has opened.
    """

    stated: Service = Service()
    timed: Service = Service()

    @classmethod
    def of(cls, timed: Service, pins: Iterable[Iterable[int]] = ()) -> "EditedService":
        """A timed service, with some departures pinned: each by its band, train and direction."""
        bands = list(map(Publisher.form, timed.bands))
        for number, place, way in pins:
            time = timed.bands[number].trains[place].leaves[way]
            band = bands[number]
            bands[number] = band.with_train(place, band.trains[place].leaving(way, time))
        return cls(timed._replace(bands=tuple(bands)), timed)

    @classmethod
    def from_json(cls, data: dict[str, Any], railway: Railway) -> "EditedService":
        """Read what `to_json` wrote.

        Raises:
            InputError: If the service does not suit the railway.
        """
        return cls.of(read_service(data["service"], railway), data["pinned"])

    def to_json(self, railway: Railway) -> dict[str, Any]:
        """The timed service as its file has it, with any unused patterns too, and the pins."""
        patterns = {
            each.name: {"skips" if each.is_skips else "stops": sorted(each.stations)}
            for each in self.timed.patterns
        }
        pins = [
            [number, *departure]
            for number, band in enumerate(self.stated.bands)
            for departure in sorted(self.pins(band))
        ]
        bands = [_band_data(band, self.timed.patterns, railway) for band in self.timed.bands]
        service = {"format": FORMAT, "patterns": patterns, "bands": bands}
        return {"service": service | through_data(self.timed), "pinned": pins}

    def pins(self, band: Band) -> frozenset[Departure]:
        """The departures of a band that are pinned."""
        key = _key(band)
        same = tuple(each for each in self.stated.bands if _key(each) == key)
        return pinned_in(Service(bands=same)).get(key, frozenset())

    def changed(self, change: Callable[[Service], Service]) -> "EditedService":
        """Both services, with the same change."""
        return EditedService(change(self.stated), change(self.timed))

    def improved(self, found: Service) -> "EditedService":
        """A search's answer with these pins. It has held their bands, but may have added trains."""
        stated = {_key(band): band for band in self.stated.bands}
        pins = [
            (number, place, way)
            for number, band in enumerate(found.bands)
            for place, way in self.pins(band)
            if place < len(band.trains)
            and band.trains[place].leaves[way] == stated[_key(band)].trains[place].leaves[way]
        ]
        return EditedService.of(found, pins)


@lru_cache(256)
def _band_data(band: Band, patterns: tuple[StoppingPattern, ...], railway: Railway) -> Any:
    """Most bands are as they were before an edit."""
    return service_data(Service(patterns, (band,)), railway)["bands"][0]


def _key(band: Band) -> tuple[int, Routes]:
    return band.start, band.routes
