"""Express/local service design, after Li, Mao, Bai and Chen (2019).

`day` searches for a whole day that beats today's, and `try_service` times and judges your own.
`improve` searches the cycles of one window, and `plan` proves the best service of one local and
one express. The public names are in `__init__.pyi`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
