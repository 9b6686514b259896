"""Timing an edited service, so that as few trains move as need to."""

import re
from collections.abc import Iterable, Sequence
from random import Random

from transitplan_core import InputError
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.trying import time_service
from transitplan_express_local.search.offsets import with_offsets
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.saving import service_data
from transitplan_express_local.service.service import Band, Service

_RESTARTS = 3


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
        opened = service.with_bands(changed, *(stated[band] for band in changed))
        service = time_service(question, opened, effort=0)
    return edited._replace(timed=time_service(question, service))


def with_room(
    question: DayQuestion[TrySettings], before: Service, edited: EditedService
) -> EditedService | None:
    """An edited service with a path for every train, or None if none was found quickly.

    The departures that were chosen stay if they can. Failing that, those of the changed bands move
    as little as they must, and then those of the bands nearby. A pinned one never does.
    """
    bands, changed = edited.timed.bands, _changed(before, edited.timed)
    if edited.timed.is_pinned and question.scorer.whole_day_fits(edited.timed):
        return edited
    touched = [*changed, *(band for band in before.bands if band not in bands)]
    nearby = [
        band
        for band in bands
        if band not in changed and any(_can_meet(question, band, each) for each in touched)
    ]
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


def _can_meet(question: DayQuestion[TrySettings], one: Band, other: Band) -> bool:
    reach = question.scorer.longest_trip
    if one.start > other.end + reach or other.start > one.end + reach:
        return False
    return not _links(question, one.routes).isdisjoint(_links(question, other.routes))


def _links(question: DayQuestion[TrySettings], routes: Iterable[str]) -> set[int]:
    return {link for path in question.railway.paths(tuple(routes)) for link in path}


def _with_offsets(
    question: DayQuestion[TrySettings], edited: EditedService, bands: Sequence[Band], may_move: bool
) -> Service | None:
    """Put some bands back among the others, one by one. None if any has no room."""
    service, restarts = edited.timed.with_bands(tuple(bands)), _RESTARTS if may_move else 1
    for band in bands:
        held = edited.pins(band)
        found = with_offsets(question.scorer, service, band, Random(0), may_move, restarts, held)
        if found is None:
            return None
        service = service.with_bands((), found)
    return service if question.scorer.whole_day_fits(service) else None
