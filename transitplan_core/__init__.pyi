"""The public names."""

# ruff: noqa: I001

# Calling planners, and writing plugins
from .errors import InputError as InputError, did_you_mean as did_you_mean
from .hookspecs import (
    DemandReader as DemandReader,
    PlannerResult as PlannerResult,
    hookimpl as hookimpl,
    hookspec as hookspec,
)
from .host import Host as Host, Planner as Planner
from .notices import Notice as Notice

# Feeds, lines and demand
from .demand.day import Demand as Demand
from .demand.ridership import Ridership as Ridership
from .gtfs.feed import Feed as Feed
from .gtfs.read import read_feed as read_feed
from .gtfs.from_stations import feed_from_stations as feed_from_stations
from .network.extract import (
    extract_lines as extract_lines,
    line_along as line_along,
    open_network as open_network,
)
from .network.groups import route_groups as route_groups
from .network.line import Line as Line, Station as Station
from .network.network import Network as Network
from .network.station_index import StationIndex as StationIndex

# Writing
from .writing.change import Change as Change
from .writing.names import TripNamer as TripNamer, name_trips as name_trips
from .writing.rewrite import (
    Rewritten as Rewritten,
    replace_trips as replace_trips,
    rewrite_feed as rewrite_feed,
)

# Timetables
from .times import (
    Window as Window,
    format_clock as format_clock,
    format_minutes as format_minutes,
    parse_clock as parse_clock,
    parse_duration as parse_duration,
)
from .timetable.blocks import chain_blocks as chain_blocks
from .evaluation.comparison import Comparison as Comparison, compare_lines as compare_lines
from .timetable.conflicts import find_conflicts as find_conflicts
from .timetable.two_trains import Conflict as Conflict
from .evaluation.delays import Disruption as Disruption
from .evaluation.journeys import (
    line_journeys as line_journeys,
    rarely_served as rarely_served,
    trips_in_reach as trips_in_reach,
)
from .evaluation.model import RiderModel as RiderModel
from .evaluation.runs import Journeys as Journeys, Runs as Runs, route_riders as route_riders
from .timetable.overtaking import overtaking_stations as overtaking_stations
from .timetable.separations import Separations as Separations
from .timetable.trips import Call as Call, Trip as Trip

# Judging a whole day
from .day_settings import (
    DaySettings as DaySettings,
    PerStation as PerStation,
    TrackSettings as TrackSettings,
)
from .evaluation.baseline import Baseline as Baseline
from .evaluation.changed import after_changes as after_changes
from .evaluation.day_comparison import DayComparison as DayComparison
from .evaluation.day_delays import under_delay as under_delay
from .evaluation.from_settings import (
    baseline_for as baseline_for,
    running_routes as running_routes,
    with_track_settings as with_track_settings,
)
from .evaluation.judge import judge as judge
from .evaluation.limits import OperatingLimits as OperatingLimits
from .evaluation.quick_check import QuickCheck as QuickCheck
from .evaluation.results import Blocker as Blocker, Judgement as Judgement
from .evaluation.warm_up import DAY_WARM_UPS as DAY_WARM_UPS, LINE_WARM_UPS as LINE_WARM_UPS
from .evaluation.running_times import RunningTimes as RunningTimes
from .network.timetables import read_timetables as read_timetables
from .timetable.day import CallTable as CallTable, DayTimetable as DayTimetable, DayTrip as DayTrip
from .timetable.paths import (
    direction_of as direction_of,
    line_on as line_on,
    longest_paths as longest_paths,
)

# Commands and their settings
from .cli.command import command as command, command_line as command_line
from .cli.config import read_toml as read_toml
from .cli.output import ShellCommand as ShellCommand, show as show, write_json as write_json
from .files import read_text as read_text, replacing as replacing, write_text as write_text
from .compute.machine import (
    available_cores as available_cores,
    available_memory as available_memory,
)
from .origins import values_from as values_from
from .undo import all_or_none as all_or_none
from .setting_groups import (
    DemandSettings as DemandSettings,
    DiagramSettings as DiagramSettings,
    ExpressTrackSettings as ExpressTrackSettings,
    JsonSettings as JsonSettings,
    LineSettings as LineSettings,
    PassingSettings as PassingSettings,
    WindowSetting as WindowSetting,
)
from .settings import (
    AnyCase as AnyCase,
    Duration as Duration,
    Names as Names,
    Seconds as Seconds,
    Settings as Settings,
    argument as argument,
    ending_in as ending_in,
    option as option,
)

# Reports
from .report.blockers import blocker_section as blocker_section, blocker_summary as blocker_summary
from .report.day import DayReport as DayReport
from .report.diagram import write_diagram as write_diagram
from .report.figures import Palette as Palette, figure as figure, short_name as short_name
from .report.page import Section as Section, render_page as render_page
from .report.patterns import PatternStyle as PatternStyle, pattern_style as pattern_style
from .report.timetables import inert as inert, write_timetable as write_timetable
from .report.terminal import console as console, facts as facts, plain as plain, table as table

# Compiled loops
from .compute.jit import announcing as announcing, compiled as compiled, inlined as inlined
from .compute.jit import compiled_in_place as compiled_in_place, subroutine as subroutine
from .compute.jit import inlined_subroutine as inlined_subroutine
from .compute.warm_up import load_kernels as load_kernels
