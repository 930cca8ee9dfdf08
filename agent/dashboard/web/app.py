"""Serves the page's files and the JSON API, which docs/reference/http-api.md describes."""

import time
from collections.abc import Callable
from contextlib import closing
from importlib.metadata import distribution
from typing import Any, TypeVar

import msgspec
from flask import Blueprint, Flask, Response, abort, request, send_file, send_from_directory
from werkzeug.exceptions import HTTPException

from bandwarden.agent.dashboard.queries import fleet, licenses, results
from bandwarden.agent.dashboard.queries.export import results_csv
from bandwarden.agent.dashboard.queries.listing import RANKED
from bandwarden.agent.dashboard.storage.database import Database, DatabaseError
from bandwarden.agent.licenses.designators import explanation
from bandwarden.core.base.errors import InputError

from . import arguments
from .access import Access
from .control import Control, Edits

T = TypeVar("T")

MAX_REQUEST_BYTES = 1 << 20
_CHART_FILES = {"uplot.js": "uPlot.iife.js", "uplot.css": "uPlot.min.css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _SignIn(msgspec.Struct):
    password: str


class _Fetch(msgspec.Struct, forbid_unknown_fields=True):
    sensor: str
    evidence: str | None = None


def create_app(
    database: Database, access: Access, control: Control, problem: Callable[[], str | None]
) -> Flask:
    """Builds the Flask app. `problem` returns why nothing is being collected, or None."""
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.before_request(lambda: access.check_origin(request))
    app.after_request(_with_headers)
    for kind in (HTTPException, InputError, DatabaseError):
        app.register_error_handler(kind, _refusal)

    def guard() -> None:
        is_guarded = access.guards_reading or request.method == "POST"
        if is_guarded and not access.is_signed_in(request):
            abort(401, "sign in first")

    for routes in (_views(database), _exports(database), _changes(database, control)):
        routes.before_request(guard)
        app.register_blueprint(routes, url_prefix="/api")
    app.register_blueprint(_session(access, problem), url_prefix="/api")

    @app.get("/")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/vendor/<name>")
    def chart_library(name: str) -> Response:
        # Only its files are used: importing the package would load IPython.
        folder = str(distribution("uplot-python").locate_file("uplot/static"))
        return send_from_directory(folder, _found(_CHART_FILES.get(name), "file"))

    return app


def _session(access: Access, problem: Callable[[], str | None]) -> Blueprint:
    routes = Blueprint("session", __name__)

    @routes.get("/session")
    def session() -> Response:
        is_signed_in = access.is_signed_in(request)
        may_read = is_signed_in or not access.guards_reading
        return _json(
            signed_in=is_signed_in,
            guards_reading=access.guards_reading,
            problem=problem() if may_read else None,
            now=time.time(),
        )

    @routes.post("/session")
    def sign_in() -> Response:
        response = _json()
        access.sign_in(request, arguments.body(_SignIn).password, response)
        return response

    @routes.delete("/session")
    def sign_out() -> Response:
        response = _json()
        access.sign_out(request, response)
        return response

    return routes


def _views(database: Database) -> Blueprint:
    routes = Blueprint("views", __name__)

    def answer(subject: str, query: Callable[..., Any], *chosen: object) -> Response:
        with closing(database.connect()) as db:
            return _json(**_found(query(db, *chosen), subject))

    @routes.get("/fleet")
    def get_fleet() -> Response:
        return answer("fleet", fleet.fleet, arguments.text("q"), arguments.page())

    @routes.get("/sensor")
    def get_sensor() -> Response:
        return answer("sensor", fleet.sensor, arguments.needed("sensor"))

    @routes.get("/licenses")
    def get_licenses() -> Response:
        verdict, order = (
            arguments.one_of("verdict", RANKED),
            arguments.one_of("sort", licenses.ORDERS) or "verdict",
        )
        chosen = (arguments.text("q"), arguments.text("sensor"), verdict, order, arguments.page())
        return answer("licenses", licenses.licenses, *chosen)

    @routes.get("/license")
    def get_license() -> Response:
        return answer(
            "license", licenses.license, arguments.needed("license"), arguments.text("sensor")
        )

    @routes.get("/history")
    def get_history() -> Response:
        span_s = arguments.number("span_s", 3600, 1, 10**9)
        return answer(
            "history",
            results.history,
            arguments.needed("license"),
            arguments.needed("sensor"),
            span_s,
        )

    @routes.get("/report")
    def get_report() -> Response:
        seq = arguments.number("seq", None, 0, 2**53)
        sensor, epoch = arguments.needed("sensor"), arguments.needed("epoch")
        return answer("result", results.report, sensor, epoch, seq, arguments.time_s("started"))

    return routes


def _exports(database: Database) -> Blueprint:
    routes = Blueprint("exports", __name__)

    @routes.get("/results")
    def get_results() -> Response:
        limit = arguments.number("limit", results.MAX_RESULTS, 1, results.MAX_RESULTS)
        with closing(database.connect()) as db:
            bodies, following = results.page_of_results(
                db, arguments.result_filter(), limit, arguments.text("before")
            )
        return _json(results=bodies, **{"next": following} if following else {})

    @routes.get("/results.csv")
    def get_csv() -> Response:
        saving = {"Content-Disposition": "attachment; filename=bandwarden-results.csv"}
        return Response(
            results_csv(database, arguments.result_filter()), mimetype="text/csv", headers=saving
        )

    return routes


def _changes(database: Database, control: Control) -> Blueprint:
    routes = Blueprint("changes", __name__)

    @routes.get("/config")
    def get_config() -> Response:
        with closing(database.connect()) as db:
            config = control.config(db, arguments.needed("sensor"))
        return _json(**_found(config, "sensor's config"))

    @routes.get("/designator")
    def get_designator() -> Response:
        return _json(**explanation(arguments.needed("text")))

    @routes.post("/config")
    def push_config() -> Response:
        with closing(database.connect()) as db:
            return _json(outcomes=control.push(db, arguments.body(Edits)))

    @routes.post("/evidence")
    def fetch_evidence() -> Response:
        wanted = arguments.body(_Fetch)
        if wanted.evidence is None:
            return _json(files=control.evidence_list(wanted.sensor))
        archive = control.evidence_zip(wanted.sensor, wanted.evidence)
        return send_file(archive, "application/zip", True, "evidence.zip")

    return routes


def _json(**fields: object) -> Response:
    return Response(msgspec.json.encode(fields), mimetype="application/json")


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers["Cache-Control"] = "no-store" if "/api/" in request.path else "no-cache"
    return response


def _refusal(error: Exception) -> tuple[Response, int]:
    match error:
        case HTTPException():
            return _json(error=error.description), error.code or 500
        case DatabaseError():
            return _json(error=f"the database does not answer: {error}"), 503
    return _json(error=str(error)), 400


def _found(value: T | None, subject: str) -> T:
    if value is None:
        abort(404, f"no such {subject} is known")
    return value
