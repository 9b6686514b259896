"""`--save-service` for `plan` and `improve`."""

from typing import Any

from transitplan_express_local.inputs.day_limits import day_baseline
from transitplan_express_local.model.riders import even_service
from transitplan_express_local.planning.placement import proposed_cycle
from transitplan_express_local.planning.result import Result
from transitplan_express_local.service.from_cycles import service_of_cycles
from transitplan_express_local.service.railway import Railway
from transitplan_express_local.service.saving import service_data, service_text


def service_file(result: Result[Any]) -> str:
    """The stops and intervals of a result's cycles, as a file that `try` times afresh.

    It holds them whether or not they were written. Where an express does not pay, it holds
    all-stop service. The result must come from a feed.
    """
    brief, designs = result.brief, result.directions
    assert brief.network is not None
    baseline = day_baseline(brief, [each.case for each in designs])
    railway = Railway(brief.network, baseline, brief.settings)
    sides = [
        (each.case.feed_line, proposed_cycle(each) or even_service(each.problem, each.cycle))
        for each in designs
    ]
    return service_text(service_data(service_of_cycles(railway, sides), railway))
