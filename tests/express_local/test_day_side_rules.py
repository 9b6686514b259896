"""A day cannot keep a plugin's side rules, and says so."""

import pytest

from tests.shared import FIXTURES
from transitplan_core import Host, hookimpl
from transitplan_express_local import try_service

pytestmark = pytest.mark.kernel


class Crossings:
    @hookimpl
    def express_local_side_rules(self, problem):
        return []


@pytest.mark.parametrize("plugins", [[], [Crossings()]], ids=["ours only", "another"])
def test_only_another_plugins_side_rules_bring_a_warning(plugins):
    suburban = FIXTURES / "suburban"
    tried = try_service(suburban, suburban / "service.toml", host=Host(plugins), effort=0)
    unused = [each for each in tried.warnings if "side rules" in each]
    assert len(unused) == len(plugins)
    assert all("Crossings" in each for each in unused)
