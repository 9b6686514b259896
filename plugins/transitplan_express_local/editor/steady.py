"""Timing an edited service, so that as few trains move as need to."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from random import Random

from transitplan_core import InputError
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.trying import time_service
from transitplan_express_local.search.offsets import with_offsets
from transitplan_express_local.service.railway import Railway
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.saving import service_data
from transitplan_express_local.service.service import Band, Service


def timed_steadily(
    question: DayQuestion[TrySettings], before: Service, edited: EditedService
) -> EditedService:
    """Choose the departures that an edit has opened, and move no other without need.

    Args:
        question: The railway.
        before: The timed service that was edited.
        edited: The same after the edit.

    Raises:
        InputError: If a service file could not say this, or it cannot be timed.
    """
    service, changed = edited.timed, _changed(before, edited.timed)
    _check(question, service._replace(bands=changed))
    if found := with_room(question, before, edited):
        service = found.timed
    else:
        # This tries harder, and if it fails it says which trains meet and what would make it fit.
        stated = dict(zip(service.bands, edited.stated.bands, strict=True))
        near = _around(question, service, changed)
        opened = near.with_bands(changed, *(stated[band] for band in changed))
        service = service.with_bands(near.bands, *time_service(question, opened, effort=0).bands)
        if service.through:  # those further off may have a pattern that has changed
            time_service(question, service, effort=0)
    return edited._replace(timed=service)


def with_room(
    question: DayQuestion[TrySettings], before: Service, edited: EditedService
) -> EditedService | None:
    """An edited service with a path for every train, or None if none was found quickly.

    The departures that were chosen stay if they can. Failing that, those of the changed bands move
    as little as they must, and then those of the bands nearby. A pinned one never does.
    """
    bands, changed = edited.timed.bands, _changed(before, edited.timed)
    if edited.timed.is_pinned and _fits(question, edited.timed):
        return edited
    touched = [*changed, *(band for band in before.bands if band not in bands)]
    nearby = [b for b in bands if b not in changed and _is_near(question, b, touched, trips=1)]
    tries = [(changed, False), (changed, True), *[((*changed, *nearby), True)] * bool(nearby)]
    found = next(filter(None, (_with_offsets(question, edited, *each) for each in tries)), None)
    return found and edited._replace(timed=found)


def _changed(before: Service, after: Service) -> tuple[Band, ...]:
    """The bands that are new, or whose trains have other stops."""
    return tuple(
        band
        for band in after.bands
        if band not in before.bands
        or any(before.pattern(t.pattern) != after.pattern(t.pattern) for t in band.trains)
    )


def _check(question: DayQuestion[TrySettings], service: Service) -> None:
    """The reader of service files has the rules. Its places in a file mean nothing on the page."""
    try:
        read_service(service_data(service, question.railway), question.railway)
    except InputError as error:
        slips = (re.sub(r"^[^:]*: ", "", line) for line in error.problem.splitlines())
        raise InputError("\n".join(dict.fromkeys(s[:1].upper() + s[1:] for s in slips))) from None


def _is_near(
    question: DayQuestion[TrySettings], band: Band, others: Iterable[Band], trips: int
) -> bool:
    """Whether a band shares track with any of some others, within the time of so many trips."""
    reach = trips * question.scorer.longest_trip
    corridors = [set(chain(*lines)) for lines in _corridors(question.railway)]
    routes = set[str]().union(*(each for each in corridors if each.intersection(band.routes)))
    return any(
        band.start - reach <= other.end and other.start <= band.end + reach
        for other in others
        if routes.intersection(other.routes)
    )


_corridors = lru_cache(1)(Railway.corridors)


def _around(question: DayQuestion[TrySettings], service: Service, bands: Sequence[Band]) -> Service:
    """The part of a service that bears on some bands. Trials on that alone are much quicker."""
    near = (each for each in service.bands if _is_near(question, each, bands, trips=3))
    railway, reach = question.railway, 2 * question.scorer.longest_trip
    leaves = ((t, railway.today.leaves[railway.through_trip[t.label]]) for t in service.through)
    through = (t for t, at in leaves if any(b.start - reach <= at <= b.end + reach for b in bands))
    return service._replace(bands=tuple(near), through=tuple(through))


def _with_offsets(
    question: DayQuestion[TrySettings], edited: EditedService, bands: Sequence[Band], may_move: bool
) -> Service | None:
    """Put some bands back among the others, one by one. None if any has no room."""
    service = edited.timed.with_bands(tuple(bands))
    for band in bands:
        near, held = _around(question, service, [band]), edited.pins(band)
        found = with_offsets(question.scorer, near, band, Random(0), may_move, 1, held)
        if found is None:
            return None
        service = service.with_bands((), found)
    return service if _fits(question, service) else None


def _fits(question: DayQuestion[TrySettings], service: Service) -> bool:
    return not len(question.maker.place(question.maker.trip_list(service)).failed)
