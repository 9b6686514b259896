"""Express/local service design, after Li, Mao, Bai and Chen (2019).

`improve` searches for a timetable that beats today's, and `plan` proves the best service of one
local and one express. The studies, the types of their results and the makings of a side rule are
here too. The public names are in `__init__.pyi`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
