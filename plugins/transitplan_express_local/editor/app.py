"""The server's routes: the page's files, what it asks, and what it changes."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from transitplan_core import InputError
from transitplan_express_local.editor import band_edits, pattern_edits, starting_edits, train_edits
from transitplan_express_local.editor.editor import Editor, StaleRequest
from transitplan_express_local.editor.edits import Fields, Name, Place
from transitplan_express_local.editor.exports import CommandOutputs, export
from transitplan_express_local.editor.guard import refusal
from transitplan_express_local.editor.views import PageViews

_PAGE = Path(__file__).with_name("page")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_WARNINGS_SENT, _WARNING_LENGTH = 8, 500


class _Query(Fields):
    path: Place = 0
    variant: str = ""


class _Change(Fields):
    revision: int


class _VariantChange(_Change):
    name: Name


AnyEdit = Annotated[
    starting_edits.NearestBand
    | starting_edits.NearestDay
    | band_edits.MoveBand
    | band_edits.JoinBands
    | band_edits.SplitBand
    | band_edits.RemoveBand
    | train_edits.AddTrain
    | train_edits.RemoveTrain
    | train_edits.ChangeInterval
    | train_edits.ChangeEnds
    | train_edits.UsePattern
    | train_edits.PinDeparture
    | train_edits.UnpinAll
    | train_edits.Retime
    | pattern_edits.AddPattern
    | pattern_edits.StopOrSkip
    | pattern_edits.RenamePattern
    | pattern_edits.RemovePattern,
    Field(discriminator="kind"),
]


class _EditChange(_Change):
    edit: AnyEdit


C = TypeVar("C", bound=_Change)


def editor_app(editor: Editor, outputs: CommandOutputs) -> Starlette:
    """The application, which must be put behind a `RequestGuard`."""
    views = PageViews(editor)
    service_file = editor.question.settings.service
    files = {
        "outputs": list(map(str, outputs.paths)),
        "service_file": None if service_file is None else str(service_file),
    }

    def asking(name: str, view: Callable[[_Query], Any]) -> Route:
        def answer(request: Request) -> Response:
            query = _Query.model_validate(dict(request.query_params))
            with editor.lock:
                return JSONResponse(view(query))

        return Route(f"/api/{name}", answer)

    def changing(name: str, kind: type[C], change: Callable[[C], str | None]) -> Route:
        """The answer is the new state, or the change's own message if it has one."""

        def answer(query: _Query, body: C) -> Response:
            views.check_path(query.path)
            with editor.changing(body.revision):
                message = change(body)
                return JSONResponse({"message": message} if message else views.state(query.path))

        async def read(request: Request) -> Response:
            query = _Query.model_validate(dict(request.query_params))
            body = kind.model_validate_json(await request.body())
            return await run_in_threadpool(answer, query, body)

        return Route(f"/api/{name}", read, methods=["POST"])

    def search(_: _Query) -> dict[str, Any]:
        outcome = editor.outcome
        return {
            "search": editor.search and editor.search.to_json(),
            "outcome": outcome and {"problem": outcome.problem, "way_out": outcome.way_out},
        }

    def stop(_: Request) -> Response:
        editor.stop()
        return JSONResponse({})

    def write(_: _Change) -> str:
        if not outputs.paths:
            raise InputError("The command names no output.", "Export the files instead.")
        outputs.write(editor.result)
        return f"Wrote {', '.join(map(str, outputs.paths))}. The terminal has the summary."

    def download(request: Request) -> Response:
        with editor.lock:
            data, warnings = export(editor.result, request.path_params["name"], outputs.command)
        some = json.dumps([each[:_WARNING_LENGTH] for each in warnings[:_WARNINGS_SENT]])
        headers = {"Content-Disposition": "attachment", "Transitplan-Warnings": some}
        return Response(data, headers=headers, media_type="application/octet-stream")

    routes = [
        *_page_routes(),
        asking("setup", lambda _: views.setup() | files),
        asking("state", lambda query: views.state(query.path)),
        asking("trains", lambda query: views.trains(query.path, query.variant)),
        asking("loads", lambda query: views.loads(query.path)),
        asking("gains", lambda query: views.gains(query.path)),
        asking("variants", lambda _: views.variants()),
        asking("search", search),
        changing("edit", _EditChange, lambda body: editor.apply(body.edit)),
        changing("undo", _Change, lambda _: editor.go(-1)),
        changing("redo", _Change, lambda _: editor.go(1)),
        changing("keep_variant", _VariantChange, lambda body: editor.keep_variant(body.name)),
        changing("open_variant", _VariantChange, lambda body: editor.open_variant(body.name)),
        changing("remove_variant", _VariantChange, lambda body: editor.remove_variant(body.name)),
        changing("improve", _Change, lambda _: editor.improve()),
        changing("write", _Change, write),
        changing("overwrite", _Change, lambda _: f"Wrote {editor.overwrite()}."),
        Route("/api/stop", stop, methods=["POST"]),
        Route("/api/export/{name}", download),
    ]
    faults = (InputError, ValidationError, HTTPException, Exception)
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys(faults, _explain))
    app.router.redirect_slashes = False
    return app


def _page_routes() -> list[Route]:
    """A route for each of the page's files. They are read here, so no request names a file."""

    def route(address: str, file: Path) -> Route:
        data = file.read_bytes()

        async def answer(_: Request) -> Response:
            return Response(data, media_type=_TYPES[file.suffix])

        return Route(address, answer)

    files = (each for each in sorted(_PAGE.rglob("*")) if each.suffix in _TYPES)
    routes = [route(f"/{each.relative_to(_PAGE).as_posix()}", each) for each in files]
    return [route("/", _PAGE / "index.html"), *routes]


def _explain(_: Request, error: Exception) -> Response:
    if isinstance(error, InputError):
        return refusal(
            409 if isinstance(error, StaleRequest) else 422, error.problem, error.way_out
        )
    if isinstance(error, ValidationError):
        return refusal(400, "\n".join(map(_slip, error.errors()[:5])))
    if isinstance(error, HTTPException):
        return refusal(error.status_code, f"{error.detail}.", "Open the editor's own page.")
    return refusal(500, f"The editor failed: {error!r}.", "The terminal has the details.")


def _slip(fault: Any) -> str:
    """What a planner typed needs only its value and the rule. Any other slip gets its key too."""
    if fault["type"] == "value_error":
        return f'"{str(fault["input"])[:60]}": {fault["ctx"]["error"]}.'
    return f"{str(fault['loc'][-1])[:60] if fault['loc'] else 'The request'}: {fault['msg'][:400]}."
