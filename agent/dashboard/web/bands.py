"""The routes of watched bands: their lists, waterfalls, emitters and occupancy."""

import time
from collections.abc import Callable
from contextlib import closing

from flask import Blueprint, Response

from bandwarden.agent.dashboard.queries import bands, occupancy
from bandwarden.agent.dashboard.queries.waterfall import waterfall
from bandwarden.agent.dashboard.storage.database import Database, Row
from bandwarden.agent.dashboard.storage.waterfalls import KEPT_S

from . import arguments
from .answers import found, json_answer

_MOST_DAYS_SHOWN, _MOST_DAYS_EXPORTED = 31, 3660


def band_routes(database: Database) -> Blueprint:
    routes = Blueprint("bands", __name__)

    def of_band(subject: str, query: Callable[..., Row | None], *chosen: object) -> Response:
        with closing(database.connect()) as db:
            return json_answer(**found(query(db, *_band(), *chosen), subject))

    @routes.get("/bands")
    def get_bands() -> Response:
        with closing(database.connect()) as db:
            chosen = (arguments.text("q"), arguments.page(), time.time())
            return json_answer(**bands.bands(db, *chosen))

    @routes.get("/band")
    def get_band() -> Response:
        return of_band("band", bands.band, time.time())

    @routes.get("/waterfall")
    def get_waterfall() -> Response:
        return of_band("waterfall", waterfall, arguments.number("span_s", 120, 10, KEPT_S))

    @routes.get("/emitters")
    def get_emitters() -> Response:
        status = arguments.one_of("status", bands.STATUSES)
        return of_band("band", bands.emitters, _days(), status, arguments.page())

    @routes.get("/occupancy")
    def get_occupancy() -> Response:
        order = arguments.one_of("sort", occupancy.ORDERS) or "busiest"
        return of_band("band", occupancy.occupancy, _days(), order, arguments.page())

    @routes.get("/occupancy.csv")
    def get_occupancy_csv() -> Response:
        with closing(database.connect()) as db:
            found(bands.band(db, *_band(), time.time()), "band")
        lines = occupancy.occupancy_csv(database, *_band(), _days(_MOST_DAYS_EXPORTED))
        saving = {"Content-Disposition": "attachment; filename=bandwarden-occupancy.csv"}
        return Response(lines, mimetype="text/csv", headers=saving)

    return routes


def _band() -> tuple[str, str]:
    return arguments.needed("sensor"), arguments.needed("band")


def _days(most: int = _MOST_DAYS_SHOWN) -> int:
    return arguments.number("days", 1, 1, most)
