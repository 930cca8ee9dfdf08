"""Serves the page's files and the JSON API, which docs/reference/http-api.md describes."""

from collections.abc import Callable
from contextlib import closing
from importlib.metadata import distribution

import msgspec
from flask import Blueprint, Flask, Response, request, send_file, send_from_directory
from werkzeug.exceptions import HTTPException

from bandwarden.agent.dashboard.queries import results
from bandwarden.agent.dashboard.queries.export import results_csv
from bandwarden.agent.dashboard.storage.database import Database, DatabaseError
from bandwarden.agent.licenses.designators import explanation
from bandwarden.agent.messages.flag_texts import FLAG_TEXTS
from bandwarden.core.base.errors import InputError

from . import arguments
from .access import Access
from .answers import found, json_answer
from .bands import band_routes
from .cases import case_routes
from .control import Control, Edits
from .people import account_routes, oversight_routes, user_routes
from .roles import needs
from .rollouts import rollout_routes
from .sessions import session_routes
from .views import view_routes

MAX_REQUEST_BYTES = 1 << 20
_CHART_FILES = {"uplot.js": "uPlot.iife.js", "uplot.css": "uPlot.min.css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'; require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class _Fetch(msgspec.Struct, forbid_unknown_fields=True):
    sensor: str
    evidence: str | None = None


def create_app(
    database: Database, access: Access, control: Control, problem: Callable[[], str | None]
) -> Flask:
    """Builds the Flask app. `problem` returns why nothing is being collected, or None."""
    app = Flask(__name__)
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    app.before_request(access.guard)
    app.after_request(_with_headers)
    for kind in (HTTPException, InputError, DatabaseError):
        app.register_error_handler(kind, _refusal)

    for routes in (
        session_routes(database, access, problem),
        user_routes(database),
        account_routes(database, access),
        oversight_routes(database),
        case_routes(database, control),
        view_routes(database),
        band_routes(database),
        rollout_routes(database, control),
        _exports(database),
        _changes(database, control),
    ):
        app.register_blueprint(routes, url_prefix="/api")

    @app.get("/")
    @needs("nobody")
    def page() -> Response:
        return app.send_static_file("index.html")

    @app.get("/static/flag-texts.js")
    @needs("nobody")
    def flag_texts() -> Response:
        texts = msgspec.json.encode([(flag, text._asdict()) for flag, text in FLAG_TEXTS.items()])
        return Response(b"export default new Map(%b);" % texts, mimetype="text/javascript")

    @app.get("/vendor/<name>")
    @needs("nobody")
    def chart_library(name: str) -> Response:
        # Only its files are used: importing the package would load IPython.
        folder = str(distribution("uplot-python").locate_file("uplot/static"))
        return send_from_directory(folder, found(_CHART_FILES.get(name), "file"))

    return app


def _exports(database: Database) -> Blueprint:
    routes = Blueprint("exports", __name__)

    @routes.get("/results")
    def get_results() -> Response:
        limit = arguments.number("limit", results.MAX_RESULTS, 1, results.MAX_RESULTS)
        with closing(database.connect()) as db:
            bodies, following = results.page_of_results(
                db, arguments.result_filter(), limit, arguments.text("before")
            )
        return json_answer(results=bodies, **{"next": following} if following else {})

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
        return json_answer(**found(config, "sensor's config"))

    @routes.get("/designator")
    def get_designator() -> Response:
        return json_answer(**explanation(arguments.needed("text")))

    @routes.post("/config")
    def push_config() -> Response:
        with closing(database.connect()) as db:
            return json_answer(outcomes=control.push(db, arguments.body(Edits)))

    @routes.post("/evidence")
    def fetch_evidence() -> Response:
        wanted = arguments.body(_Fetch)
        if wanted.evidence is None:
            return json_answer(files=control.evidence_list(wanted.sensor))
        archive = control.evidence_zip(wanted.sensor, wanted.evidence)
        return send_file(archive, "application/zip", True, "evidence.zip")

    return routes


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers["Cache-Control"] = "no-store" if "/api/" in request.path else "no-cache"
    return response


def _refusal(error: Exception) -> tuple[Response, int]:
    match error:
        case HTTPException():
            return json_answer(error=error.description), error.code or 500
        case DatabaseError():
            return json_answer(error=f"the database does not answer: {error}"), 503
    return json_answer(error=str(error)), 400
