"""The routes of cases."""

import io
import time
from contextlib import closing

from flask import Blueprint, Response, send_file

from bandwarden.agent.dashboard.ingest import evidence
from bandwarden.agent.dashboard.queries import cases
from bandwarden.agent.dashboard.storage.cases.history import CaseChange, change_case
from bandwarden.agent.dashboard.storage.database import Connection, Database, Row

from . import arguments
from .answers import found, json_answer
from .control import Control
from .lawful_emitters import NewIgnore, NewLicense, make_lawful
from .roles import needs, user_name

_CASE = "/cases/<int:case_id>"
_EVIDENCE = f"{_CASE}/evidence/<string(length=24):alert_id>"


def case_routes(database: Database, control: Control) -> Blueprint:
    routes = Blueprint("cases", __name__)

    @routes.get("/cases")
    def list_cases() -> Response:
        chosen = cases.CaseFilter(
            arguments.one_of("state", (*cases.STATES, "active")),
            arguments.one_of("kind", ("license", "emitter")),
            *map(arguments.text, ("license", "sensor", "assignee", "q")),
        )
        order = arguments.one_of("sort", cases.ORDERS) or "worst"
        with closing(database.connect()) as db:
            return json_answer(**cases.cases(db, chosen, order, arguments.page()))

    @routes.get(_CASE)
    def get_case(case_id: int) -> Response:
        with closing(database.connect()) as db:
            return json_answer(**found(cases.case(db, case_id, arguments.text("alert")), "case"))

    @routes.post(_CASE)
    def change(case_id: int) -> Response:
        with closing(database.connect()) as db:
            _case(db, case_id)
            change_case(db, case_id, arguments.body(CaseChange), user_name(), time.time())
            return json_answer(**_case(db, case_id))

    @routes.post(f"{_CASE}/<any(license, ignore):kind>")
    def push_entry(case_id: int, kind: str) -> Response:
        entry = arguments.body(NewLicense) if kind == "license" else arguments.body(NewIgnore)
        with closing(database.connect()) as db:
            outcomes = make_lawful(db, control, _case(db, case_id), entry, user_name())
            return json_answer(outcomes=outcomes, state=_case(db, case_id)["state"])

    @routes.get(_EVIDENCE)
    @needs("operator")  # a recording holds what was said
    def get_evidence(case_id: int, alert_id: str) -> Response:
        with closing(database.connect()) as db:
            archive = alert_id.isalnum() and cases.evidence_archive(db, case_id, alert_id)
        name = f"case-{case_id}-evidence-{alert_id[:8]}.zip"
        return send_file(io.BytesIO(found(archive or None, "evidence")), None, True, name)

    @routes.post(_EVIDENCE)
    def fetch_evidence(case_id: int, alert_id: str) -> Response:
        with closing(database.connect()) as db:
            case = found(cases.case(db, case_id, alert_id) if alert_id.isalnum() else None, "alert")
            found(case["shown"]["evidence"], "evidence")
            evidence.fetch(db, control.evidence_zip, alert_id, time.time())
            return json_answer(**_case(db, case_id))

    return routes


def _case(db: Connection, case_id: int) -> Row:
    return found(cases.case(db, case_id), "case")
