"""An editor on a server of the test's own, and a client that talks to it as the page does."""

import threading
from contextlib import contextmanager
from functools import cache

import httpx

from tests.shared import FIXTURES
from transitplan_core import Host, read_toml
from transitplan_express_local.editor.app import editor_app
from transitplan_express_local.editor.editor import Editor
from transitplan_express_local.editor.exports import CommandOutputs
from transitplan_express_local.editor.history import History
from transitplan_express_local.editor.server import LocalServer, listen
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.planning.day_question import DayQuestion

SUBURBAN, NETWORK = FIXTURES / "suburban", FIXTURES / "network"
MORNING = [7 * 3600, "COAST"]
"""The key of the band that `morning` makes."""


@cache
def question_on(folder, **changes):
    values = read_toml(folder / "plan.toml", "the settings") | {"demand": folder / "demand.csv"}
    del values["source"]
    return DayQuestion.read(Host(), folder, DayPlanSettings.parse(values | changes))


class Client:
    def __init__(self, editor, address, http):
        self.editor, self.address, self.http = editor, address, http
        self.state = self.get("state")

    def get(self, name, **query):
        return self.http.get(f"api/{name}", params=query).raise_for_status().json()

    def send(self, action, /, **body):
        body = {"revision": self.state["revision"], **body}
        return self.http.post(f"api/{action}", json=body)

    def change(self, action, /, **body):
        answer = self.send(action, **body)
        assert answer.status_code == 200, answer.text
        self.state = answer.json()
        return self.state

    def edit(self, kind, **fields):
        return self.change("edit", edit={"kind": kind, **fields})

    def refused(self, kind, status=422, **fields):
        """Why an edit is refused, which must leave everything as it was."""
        before = self.get("state")
        answer = self.send("edit", edit={"kind": kind, **fields})
        assert answer.status_code == status, answer.text
        assert self.get("state") == before
        return " ".join(answer.json().values())

    def morning(self):
        """The suburban line's local, express and short local, every 20 minutes."""
        return self.edit("nearest_band", line=0, start="07:00", end="10:00")

    def wait_for_search(self):
        if search := self.editor.search:
            search.thread.join()
        self.state = self.get("state")
        return self.state

    @property
    def trains(self):
        return self.state["bands"][0]["trains"]


@contextmanager
def serving(edits, folder=SUBURBAN, **changes):
    with listen(0) as listener, History(edits) as history:
        editor = Editor(question_on(folder, **changes), folder, history)
        outputs = CommandOutputs("transitplan express-local edit", (), lambda result: None)
        server = LocalServer(editor_app(editor, outputs), listener)
        thread = threading.Thread(target=server.serve_until_stopped)
        thread.start()
        try:
            options = {"trust_env": False, "verify": False, "timeout": 120}
            with httpx.Client(base_url=server.address, **options) as http:
                yield Client(editor, server.address, http)
        finally:
            editor.stop(waits=True)
            server.should_exit = True
            thread.join()


def unchanging_morning(tmp_path_factory):
    """For a fixture: one server for many requests, which must change nothing."""
    with serving(tmp_path_factory.mktemp("editor") / "edits.json") as client:
        client.morning()
        yield client
        assert client.get("state") == client.state
