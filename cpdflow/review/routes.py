"""The routes. Every one asks who the visitor is.

Addresses are relative and at one level, which lets the app live under any path. What needs pandas
is imported late, so that Airflow's API server starts no slower for it.
"""

from collections.abc import Callable
from functools import cache
from importlib import resources
from typing import Annotated, Any, Literal

import jinja2
from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse, Response
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy.exc import DBAPIError

from cpdflow.errors import DateTakenError, InputError
from cpdflow.fleet import SourceError
from cpdflow.review.visitor import Readable, Visitor, Who, Writable, identify

HEADERS = {
    # Plotly writes inline styles. No other site may frame the buttons.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
# The report has its scripts inside it. In a sandbox they cannot act with the visitor's login.
_REPORT_POLICY = "sandbox allow-scripts allow-modals; frame-ancestors 'self'"
_ASSETS = {
    "report.css": "cpdflow.report",
    **dict.fromkeys(["review.css", "review.js", "progress.js", "theme.js"], "cpdflow.review"),
}

Short = Annotated[str, Field(max_length=64)]
router = APIRouter()


class _Statement(BaseModel):
    """Who made it is never the caller's to say."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)

    note: str = Field("", max_length=2000)
    work: str = Field("", max_length=200)


class VerdictRequest(_Statement):
    event: Short | None = None
    events: list[Short] = Field([], max_length=1000)
    decision: Literal["confirmed", "dismissed", "redated"]
    time: Short | None = None
    service: bool | None = None
    unless_taken: bool = False


class Addition(_Statement):
    model_config = ConfigDict(str_strip_whitespace=False)

    machine: str = Field(max_length=1000)
    time: Short
    component: str | None = Field(None, max_length=1000)
    service: bool = True
    unless_taken: bool = True


def create_app(visitor: Callable[..., Visitor], login: str) -> FastAPI:
    """The app. `visitor` is a FastAPI dependency, and `login` tells a stranger how to get in."""
    app = FastAPI(dependencies=[Depends(identify)], docs_url=None, redoc_url=None, openapi_url=None)
    app.dependency_overrides[identify] = visitor
    app.state.login, app.state.run = login, None
    app.include_router(router)
    for kind in (HTTPException, InputError, DBAPIError, SourceError):
        app.add_exception_handler(kind, explain)
    return app


@router.get("/")
def fleet_page(
    request: Request,
    who: Who,
    chosen: Readable,
    search: str = "",
    show: str = "",
    page: Annotated[int, Query(ge=1)] = 1,
) -> Response:
    from cpdflow.review.listing import list_machines

    # Read first, so that a run that ends meanwhile still makes the page load again.
    progress = request.app.state.run and request.app.state.run.progress
    with who.open(chosen) as runner:
        listing = list_machines(runner, search.strip(), show, page)
    context = {"listing": listing, "search": search, "show": show, "progress": progress}
    return _page("fleet.html", fleet=chosen, fleets=who.fleets(), **context)


@router.get("/machine")
def machine_page(who: Who, chosen: Readable, name: str) -> Response:
    from cpdflow.review.machine_page import describe_machine

    with who.open(chosen) as runner:
        described = describe_machine(runner, name)
    return _page("machine.html", fleet=chosen, refusal=who.refusal(chosen), **described)


@router.get("/figure")
def figure(
    who: Who,
    chosen: Readable,
    name: str,
    sensor: Annotated[list[str], Query(max_length=12)] = [],  # noqa: B006
    start: str = "",
    end: str = "",
) -> Response:
    from cpdflow.review.detail import detailed_figure

    with who.open(chosen) as runner:
        drawn = detailed_figure(runner, name, sensor, start, end)
    return Response(drawn, media_type="application/json", headers=HEADERS)


@router.get("/report")
def report(who: Who, chosen: Readable, name: str) -> Response:
    from cpdflow.report.machine import single_page

    with who.open(chosen) as runner:
        page = single_page(runner.view(name))
    return HTMLResponse(page, headers=HEADERS | {"Content-Security-Policy": _REPORT_POLICY})


@router.post("/verdicts")
def give_verdict(who: Who, chosen: Writable, verdict: VerdictRequest) -> dict[str, Any]:
    if bool(verdict.event) == bool(verdict.events) or (verdict.events and verdict.time):
        raise InputError('Give one "event", or several "events" and no time.')
    said = verdict.model_dump(include={"decision", "note", "work", "service"})
    with who.open(chosen) as runner:
        if verdict.event:
            dating = verdict.model_dump(include={"time", "unless_taken"})
            given = [runner.store.give_verdict(verdict.event, by=who.name, **said, **dating)]
        else:
            given = runner.store.give_verdicts(verdict.events, by=who.name, **said)
        runner.follow_verdicts(given)
    return given[0].to_dict() if verdict.event else {"events": [each.to_dict() for each in given]}


@router.post("/events")
def add_event(who: Who, chosen: Writable, addition: Addition) -> dict[str, Any]:
    with who.open(chosen) as runner:
        added = runner.store.add_event(**addition.model_dump(), by=who.name)
        runner.follow_verdicts([added])
    return added.to_dict()


@router.get("/assets/{name}")
def asset(name: str) -> Response:
    """A route, because a StaticFiles mount would go around the login."""
    headers = HEADERS
    if name == "plotly.min.js":
        from cpdflow.report import plotly_js

        text, headers = plotly_js(), HEADERS | {"Cache-Control": "private, max-age=86400"}
    elif name in _ASSETS:
        text = (resources.files(_ASSETS[name]) / "assets" / name).read_text("utf-8")
    else:
        raise HTTPException(404, "There is no such file.")
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(text, media_type=kind, headers=headers)


def explain(request: Request, error: Exception) -> Response:
    """An error as a page for a browser, and as JSON for anything else."""
    if isinstance(error, HTTPException):
        status, text = error.status_code, str(error.detail)
    elif isinstance(error, InputError):
        status, text = 409 if isinstance(error, DateTakenError) else 400, str(error)
    else:
        status, text = 503, "The event store does not answer. Try again in a moment."
    if "text/html" not in request.headers.get("Accept", ""):
        return JSONResponse({"detail": text}, status, HEADERS)
    login = request.app.state.login if status == 401 else ""
    return _page("problem.html", status, text=text, login=login)


def _page(template: str, status: int = 200, **context: Any) -> Response:
    return HTMLResponse(_templates().get_template(template).render(context), status, HEADERS)


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("cpdflow.review"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
