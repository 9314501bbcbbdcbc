"""The routes. Airflow leaves a plugin's open to anyone, so this whole application asks for a login.

Addresses are relative and at one level, which lets Airflow live under any path.
"""

from functools import cache
from importlib import resources
from typing import Annotated, Any, Literal

import jinja2
from airflow.api_fastapi.core_api.security import GetUserDep, requires_authenticated
from fastapi import Depends, FastAPI, HTTPException, Query, Request
from fastapi.responses import HTMLResponse, JSONResponse, Response
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy.exc import DBAPIError

from cpdflow.airflow.connections import open_with_connections
from cpdflow.airflow.review import access
from cpdflow.errors import InputError
from cpdflow.fleet import Fleet, SourceError

_HEADERS = {
    # Plotly writes inline styles. No other site may frame the buttons.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'self'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_ASSETS = {
    "report.css": "cpdflow.report",
    "review.css": "cpdflow.airflow.review",
    "review.js": "cpdflow.airflow.review",
    "theme.js": "cpdflow.airflow.review",
}

app = FastAPI(
    dependencies=[Depends(requires_authenticated())],
    docs_url=None,
    redoc_url=None,
    openapi_url=None,
)
Fleets = Annotated[list[Fleet], Depends(access.readable_fleets)]


class Verdict(BaseModel):
    """Who gave it is never the caller's to say."""

    model_config = ConfigDict(extra="forbid")

    event: str = Field(max_length=64)
    decision: Literal["confirmed", "dismissed", "redated"]
    note: str = Field("", max_length=2000)
    time: str | None = Field(None, max_length=64)


def _editable_fleet(user: GetUserDep, fleets: Fleets, fleet: str | None = None) -> Fleet:
    chosen = access.chosen_fleet(fleets, fleet)
    if not access.may(user, "PUT", chosen):
        raise HTTPException(403, f"A verdict needs the right to edit the DAG {chosen.name}_dating.")
    return chosen


@app.get("/")
def fleet_page(
    fleets: Fleets,
    fleet: str | None = None,
    search: str = "",
    page: Annotated[int, Query(ge=1)] = 1,
) -> Response:
    from cpdflow.airflow.review.listing import list_machines

    chosen = access.chosen_fleet(fleets, fleet)
    with open_with_connections(chosen) as runner:
        listing = list_machines(runner.views(), search.strip(), page)
    return _page("fleet.html", fleet=chosen, fleets=fleets, listing=listing, search=search)


@app.get("/machine")
def machine_page(user: GetUserDep, fleets: Fleets, name: str, fleet: str | None = None) -> Response:
    from cpdflow.airflow.review.machine import describe_machine

    chosen = access.chosen_fleet(fleets, fleet)
    with open_with_connections(chosen) as runner:
        described = describe_machine(runner.view(name))
    editable = access.may(user, "PUT", chosen)
    return _page("machine.html", fleet=chosen, editable=editable, **described)


@app.post("/verdicts", dependencies=[Depends(access.refuse_other_sites)])
def give_verdict(
    user: GetUserDep, fleet: Annotated[Fleet, Depends(_editable_fleet)], verdict: Verdict
) -> dict[str, Any]:
    with open_with_connections(fleet) as runner:
        return runner.store.give_verdict(
            verdict.event,
            verdict.decision,
            by=user.get_name(),
            note=verdict.note.strip(),
            time=verdict.time,
        ).to_dict()


@app.get("/assets/{name}")
def asset(name: str) -> Response:
    """A route, because a StaticFiles mount would go around the login."""
    headers = _HEADERS
    if name == "plotly.min.js":
        from cpdflow.report import plotly_js

        text, headers = plotly_js(), _HEADERS | {"Cache-Control": "private, max-age=86400"}
    elif name in _ASSETS:
        text = (resources.files(_ASSETS[name]) / "assets" / name).read_text("utf-8")
    else:
        raise HTTPException(404, "There is no such file.")
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(text, media_type=kind, headers=headers)


@app.exception_handler(HTTPException)
@app.exception_handler(InputError)
@app.exception_handler(DBAPIError)
@app.exception_handler(SourceError)
def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, text = error.status_code, str(error.detail)
    elif isinstance(error, InputError):
        status, text = 400, str(error)
    else:
        status, text = 503, "The event store does not answer. Try again in a moment."
    if "text/html" not in request.headers.get("Accept", ""):
        return JSONResponse({"detail": text}, status, _HEADERS)
    return _page("problem.html", status, text=text, logged_out=status == 401)


def _page(template: str, status: int = 200, **context: Any) -> Response:
    return HTMLResponse(_templates().get_template(template).render(context), status, _HEADERS)


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("cpdflow.airflow.review"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
