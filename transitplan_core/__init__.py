"""The transitplan host: feeds, lines, demand and timetables, and the hooks for planners.

    from transitplan_core import Host

    result = Host().plan("express-local", "feed.zip", route="PURPLE", demand="trips.csv")
    result.feed.write("out.zip")

The public names are those in `__init__.pyi`. Each is imported when it is first used, so that the
command starts quickly.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
