"""The transitplan host."""

from transitplan_core.cores import available_cores
from transitplan_core.errors import InputError
from transitplan_core.files import replacing
