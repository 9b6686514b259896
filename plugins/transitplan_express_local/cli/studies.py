"""`express-local strategies`, `sites` and `screen`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from transitplan_core import (
    Host,
    InputError,
    Settings,
    all_or_none,
    argument,
    command,
    command_line,
    option,
    show,
    write_json,
    write_text,
)
from transitplan_express_local.cli.publish import ReportSettings
from transitplan_express_local.inputs.settings import ScreenSettings, SitesSettings, StudySettings

if TYPE_CHECKING:
    from transitplan_core import Section
    from transitplan_express_local.studies.ranking import Ranking
    from transitplan_express_local.studies.study import Study


class StudyCommandSettings(ReportSettings, StudySettings):
    """The settings of `strategies`."""

    source: Path = argument(None, "A GTFS zip or folder, or a plan file.", "SOURCE")


class SitesCommandSettings(StudyCommandSettings, SitesSettings):
    """The settings of `sites`."""


class ScreenCommandSettings(ReportSettings, ScreenSettings):
    """The settings of `screen`."""

    source: tuple[Path, ...] = argument((), "GTFS zips or folders.", "FEED...")
    csv: Path | None = option(None, "Write the ranking as CSV.", "Output", "FILE", path=True)


@command(StudyCommandSettings, "transitplan express-local strategies --config plan.toml")
def strategies(host: Host, settings: StudyCommandSettings) -> int:
    """Compare four ways of planning a line.

    They are all-stop service; stops first and then the schedule; the least running time; and
    everything together for the least passenger time.
    """
    from transitplan_express_local.studies.strategies import strategies

    return _run_study(host, settings, strategies, StudySettings, "Planning strategies")


@command(
    SitesCommandSettings,
    "transitplan express-local sites --config plan.toml --passing none --count 3",
)
def sites(host: Host, settings: SitesCommandSettings) -> int:
    """Find where to build passing tracks.

    By default, each inner station is tried as the only one.
    """
    from transitplan_express_local.studies.sites import sites

    return _run_study(host, settings, sites, SitesSettings, "Sites for passing tracks")


def _run_study(
    host: Host,
    settings: StudyCommandSettings,
    function: Callable[..., Study],
    kind: type[Settings],
    title: str,
) -> int:
    from transitplan_core import facts, plain, table
    from transitplan_express_local.report import studies
    from transitplan_express_local.report.live import watching

    with watching() as watcher:
        study = function(settings.source, host=host, watcher=watcher, **settings.values_for(kind))
    if settings.report:
        from transitplan_express_local.report.study_pages import study_sections

        _write_page(settings, title, study.brief.title, study_sections(study))
    write_json(settings, study.to_json(), study.warnings)
    sheets = [studies.study_sheet(study, case) for case in study.brief.cases]
    tables = [
        part for sheet in sheets for part in ("", table(*sheet, whole=study.kind == "strategies"))
    ]
    show(
        settings,
        [plain(study.brief.title, "bold"), *tables, "", facts(studies.study_notes(study))],
        study.warnings,
    )
    return 130 if watcher.interrupted.is_set() else 0


def _write_page(
    settings: ReportSettings, title: str, subtitle: str, sections: Iterable[Section]
) -> None:
    from transitplan_core import render_page
    from transitplan_express_local.report.sections import reproduction

    if settings.report:
        write_text(
            settings.report,
            render_page(title, subtitle, [*sections, reproduction(command_line(settings))]),
        )


@command(
    ScreenCommandSettings,
    "transitplan express-local screen *.zip --window 07:00-10:00,16:00-19:00 --csv lines.csv",
    keeps_writes=True,
)
def screen(host: Host, settings: ScreenCommandSettings) -> int:
    """Rank every rail line by what express service would save.

    Each direction is planned without passing tracks, and with the best one or two. With
    --improve, lines are ranked instead by how far `improve` beats today's timetable, and with
    --day whole networks by how far `day` does. Results are saved as they finish, and a rerun
    resumes.
    """
    import platformdirs

    from transitplan_core import facts, table
    from transitplan_express_local.report.live import watching
    from transitplan_express_local.report.rankings import ranking_notes, ranking_sheets
    from transitplan_express_local.studies.screen import screen

    saved: set[Path] = set()

    def save_so_far(ranking: Ranking) -> None:
        if any(entry.is_planned for entry in ranking.entries):
            with all_or_none():
                _write_ranking(settings, ranking, is_final=False)
            saved.update(set(settings.paths(outputs=True)) - {settings.report})

    cache = platformdirs.user_cache_path("transitplan") / "screen"
    given = {"resume": cache} | settings.values_for(ScreenSettings)
    try:
        with watching() as watcher:
            ranking = screen(
                settings.source, host=host, watcher=watcher, progress=save_so_far, **given
            )
        found_a_line = any(entry.routes for entry in ranking.entries)
        if ranking.entries and not found_a_line:
            raise InputError("\n".join(dict.fromkeys(entry.reason for entry in ranking.entries)))
        with all_or_none():
            _write_ranking(settings, ranking, is_final=True)
    except InputError as error:
        if not saved:
            raise
        kept = f"The ranking so far is in {' and '.join(sorted(map(str, saved)))}."
        raise InputError(f"{error.problem}\n{kept}", error.way_out) from error
    tables = [part for sheet in ranking_sheets(ranking) for part in (table(*sheet), "")]
    show(settings, [*tables, facts(ranking_notes(ranking))], ranking.warnings)
    return 130 if watcher.interrupted.is_set() else 0


def _write_ranking(settings: ScreenCommandSettings, ranking: Ranking, is_final: bool) -> None:
    if settings.csv:
        write_text(settings.csv, ranking.to_csv())
    if is_final and settings.report:
        from transitplan_express_local.report.study_pages import ranking_sections

        feeds = ", ".join(path.name for path in settings.source)
        title = (
            "Lines ranked against today" if ranking.improved else "Lines ranked for express service"
        )
        title = "Networks ranked against today" if ranking.by_day else title
        _write_page(settings, title, feeds, ranking_sections(ranking))
    if is_final or str(settings.json_) != "-":
        write_json(settings, ranking.to_json(), ranking.warnings)
