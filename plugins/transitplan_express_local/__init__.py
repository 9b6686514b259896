"""Express/local service design, after Li, Mao, Bai and Chen (2019).

Call the planner through the host, as `Host().plan("express-local", ...)`. The studies, the types
of its results and the makings of a side rule are here. The public names are in `__init__.pyi`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
