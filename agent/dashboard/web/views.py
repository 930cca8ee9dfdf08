"""The routes that the fleet, sensor and license views read."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import Any

from flask import Blueprint, Response

from bandwarden.agent.dashboard.queries import fleet, license, licenses, results, sensors
from bandwarden.agent.dashboard.queries.history import history
from bandwarden.agent.dashboard.queries.listing import RANKED
from bandwarden.agent.dashboard.queries.standing import STANDINGS
from bandwarden.agent.dashboard.storage.database import Database

from . import arguments
from .answers import found, json_answer


def view_routes(database: Database) -> Blueprint:
    routes = Blueprint("views", __name__)

    def answer(subject: str, query: Callable[..., Any], *chosen: object) -> Response:
        with closing(database.connect()) as db:
            return json_answer(**found(query(db, *chosen), subject))

    @routes.get("/fleet")
    def get_fleet() -> Response:
        only_troubled = bool(arguments.one_of("show", ["troubled"]))
        chosen = (arguments.text("q"), arguments.page(), only_troubled)
        return answer("fleet", fleet.fleet, *chosen, time.time())

    @routes.get("/sensor")
    def get_sensor() -> Response:
        return answer("sensor", sensors.sensor, arguments.needed("sensor"), time.time())

    @routes.get("/quarantine")
    def get_quarantined() -> Response:
        key = (arguments.text("sensor") or "", arguments.needed("digest"))
        with closing(database.connect()) as db:
            payload = found(sensors.quarantined_payload(db, *key), "message")
        saving = {"Content-Disposition": "attachment; filename=quarantined-message.txt"}
        return Response(payload, mimetype="application/octet-stream", headers=saving)

    @routes.get("/licenses")
    def get_licenses() -> Response:
        chosen = licenses.LicenseFilter(
            arguments.text("q"),
            arguments.text("sensor"),
            arguments.one_of("verdict", RANKED),
            arguments.one_of("standing", (*STANDINGS, "removed")),
        )
        order = arguments.one_of("sort", licenses.ORDERS) or "verdict"
        return answer("licenses", licenses.licenses, chosen, order, arguments.page(), time.time())

    @routes.get("/license")
    def get_license() -> Response:
        chosen = (arguments.needed("license"), arguments.text("sensor"))
        return answer("license", license.license, *chosen, time.time())

    @routes.get("/history")
    def get_history() -> Response:
        chosen = (arguments.needed("license"), arguments.needed("sensor"))
        span_s = arguments.number("span_s", 3600, 1, 10**9)
        return answer("history", history, *chosen, span_s)

    @routes.get("/report")
    def get_report() -> Response:
        seq = arguments.number("seq", None, 0, 2**53)
        sensor, epoch = arguments.needed("sensor"), arguments.needed("epoch")
        return answer("result", results.report, sensor, epoch, seq, arguments.time_s("started"))

    return routes
