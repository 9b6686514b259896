"""Running each kernel of a day once, which loads it from its cache or compiles it."""

from transitplan_core import DAY_WARM_UPS
from transitplan_express_local.service.warm_up import place_nothing

WARM_UPS = (*DAY_WARM_UPS, place_nothing)
"""The slowest to compile first."""
