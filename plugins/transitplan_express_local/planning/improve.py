"""`improve`: the best cycle that the search finds for each direction of a brief."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from transitplan_core import InputError
from transitplan_express_local.cycles.pool import WorkerPool
from transitplan_express_local.cycles.question import Cycles, Question
from transitplan_express_local.cycles.search import CycleSearch, SearchOutcome
from transitplan_express_local.cycles.two_trains import two_train_seed
from transitplan_express_local.cycles.warm_up import WARM_UPS
from transitplan_express_local.inputs.brief import Brief, Case
from transitplan_express_local.inputs.day_limits import with_day_limits
from transitplan_express_local.inputs.settings import ImproveSettings
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.rules import Violation
from transitplan_express_local.paper.solvers.loading import load_watched
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.solve import prepare
from transitplan_express_local.planning import cycle_design
from transitplan_express_local.planning.cycle_design import CycleDesign, Finalist
from transitplan_express_local.planning.decision import decide
from transitplan_express_local.planning.improve_question import (
    grouped,
    question_for,
    refuse_unhonoured,
)
from transitplan_express_local.planning.placement import place_best
from transitplan_express_local.planning.result import Result, result_of
from transitplan_express_local.service.warm_up import WINDOW_WARM_UPS


def improve_brief(brief: Brief, watcher: Watcher | None = None) -> Result[CycleDesign]:
    """Search for each direction's best cycle, fit it into the feed if there is one, and judge it.

    Args:
        brief: The line, read with `ImproveSettings`.
        watcher: Follows the search, and may stop it.

    Returns:
        The cycles, each of which has passed the checker, with the verdict on them.

    Raises:
        InputError: If a setting or a side rule cannot be honoured, or no cycle keeps the rules.
    """
    watcher = watcher or Watcher()
    designs = propose_cycles(brief, watcher)
    watcher.begin("Fitting the cycle into the timetable")
    return best_written(brief, designs)


def best_written(brief: Brief, designs: Sequence[CycleDesign]) -> Result[CycleDesign]:
    """Place the cycle that fits the window best, evaluate it, and write it if it pays and can run.

    Args:
        designs: One for each of some of the brief's directions, with the search's runners-up.
    """
    brief, placement = replace(brief, cases=tuple(each.case for each in designs)), None
    if brief.network:
        designs, placement = place_best(brief, designs)
    return result_of(brief, designs, decide(brief, designs, placement))


def propose_cycles(brief: Brief, watcher: Watcher) -> list[CycleDesign]:
    """The search's best cycle for each direction, with its runners-up."""
    settings = brief.settings
    if not isinstance(settings, ImproveSettings):
        raise TypeError("The brief must be read with ImproveSettings.")
    refuse_unhonoured(brief, settings)
    load_watched(
        (*WARM_UPS, *WINDOW_WARM_UPS) if brief.network else WARM_UPS, watcher, settings.threads
    )
    groups, notes = grouped(with_day_limits(brief), settings)
    prepare(brief.effort, watcher)

    designs: list[CycleDesign] = []
    for cases in groups:
        designs += search_cycles(cases, settings, watcher, notes if not designs else [])
    return designs


def search_cycles(
    cases: Sequence[Case], settings: ImproveSettings, watcher: Watcher, notes: Sequence[str]
) -> Iterator[CycleDesign]:
    """The best cycles for directions that share a service mix. It needs no feed or host."""
    which = "both directions" if len(cases) > 1 else f"direction {cases[0].direction}"
    question = question_for(cases, settings)
    watcher.begin(f"Searching {which}")
    with WorkerPool(watcher, settings.threads, settings.time_limit * len(cases)) as pool:
        search = CycleSearch(question, pool)
        seeds = [(name, cycles, search.seed(cycles)) for name, cycles in _seeds(cases)]
        search.sketch()
        if proven := two_train_seed(question, search.allowed, pool):
            search.seed(proven)
        found = search.finish()
    if found.cycles is None and found.ending == "finished" and question.longest_intervals:
        # No cycle comes often enough. The best of the others is given, with that as its blocker.
        freer = [replace(case, longest_intervals=()) for case in cases]
        yield from search_cycles(freer, settings, watcher, notes)
        return
    if found.cycles is None:
        raise _nothing_found(which, question, found, bool(search.allowed.end_to_end()))

    finalists = [
        (cycles, question.saving(cycles), (*notes, *_notes(question, cycles, seeds)))
        for cycles in (found.cycles, *found.runners_up)
    ]
    for side, case in enumerate(cases):
        choice, *runners_up = (
            Finalist(cycles[side], saving, said if side == 0 else ())
            for cycles, saving, said in finalists
        )
        by_patterns = tuple(cycles[side] if cycles else None for cycles in found.by_patterns)
        record = cycle_design.Search(
            found.ending,
            found.seconds,
            by_patterns,
            found.first_better_seconds,
            choice.saving,
            tuple(runners_up),
        )
        shares_roster = len(cases) > 1
        yield CycleDesign(case, choice.cycle, record, (), shares_roster, choice.notes)


def _notes(
    question: Question, cycles: Cycles, seeds: Sequence[tuple[str, Cycles, list[Violation]]]
) -> Iterator[str]:
    """What some cycles give up. Each seed comes with its name and the rules that it breaks."""
    for name, seed, broken in seeds:
        if broken and question.saving(seed) > question.saving(cycles):
            yield f"Riders would do better with {name} than with this one, but {broken[0].message}."
    size = question.problems[0].size
    if question.prices.no_through_local and not cycles[0].has_through_local(size):
        yield "No local runs from end to end. To keep one, give --through-local."


def _seeds(cases: Sequence[Case]) -> Iterator[tuple[str, Cycles]]:
    """The cycles that came with every one of the cases, by name."""
    known: dict[str, list[Cycle | None]] = {
        "today's cycle": [case.today for case in cases],
        "the file's cycle": [case.stored_cycle for case in cases],
        "the file's plan": [
            case.stored.cycle(case.problem) if case.stored else None for case in cases
        ],
    }
    for name, cycles in known.items():
        if all(cycles):
            yield name, tuple(filter(None, cycles))


def _nothing_found(
    which: str, question: Question, found: SearchOutcome, has_mixes: bool
) -> BaseException:
    if found.ending == "interrupted":
        return KeyboardInterrupt()
    place = which.capitalize()
    if not has_mixes:
        period = f"every {question.period} s" if question.period else "at any period allowed"
        return InputError(
            f"{place}: not even one train {period} keeps the train-kilometres and the separations.",
            "Raise --period or --train-km.",
        )
    broken = "".join(
        f"\n  {each.rule}{f' at {each.station}' if each.station else ''}: {each.message}"
        for each in found.nearest[:4]
    )
    example = f" The nearest breaks:{broken}" if broken else ""
    if found.ending == "time":
        return InputError(
            f"{place}: no cycle that keeps all the rules was found in the time.{example}",
            "Raise --time-limit, or relax a rule.",
        )
    return InputError(
        f"{place}: the search found no cycle that keeps all the rules.{example}",
        "Relax a rule, drop a pin, or raise --trains or --train-km.",
    )
