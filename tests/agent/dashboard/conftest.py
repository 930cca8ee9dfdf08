"""Fixtures for the dashboard's databases and its API."""

import secrets
from contextlib import closing

import pytest

from bandwarden.agent.config.mqtt import MqttTable
from bandwarden.agent.dashboard.ingest.messages import read_message
from bandwarden.agent.dashboard.ingest.store import store
from bandwarden.agent.dashboard.storage.database import Database
from bandwarden.agent.dashboard.storage.schema import prepare
from bandwarden.agent.dashboard.web.access import Access
from bandwarden.agent.dashboard.web.app import create_app
from bandwarden.agent.dashboard.web.control import Control
from standins.central import START_S, addressed, as_bytes, postgres
from standins.processes import free_port


@pytest.fixture(scope="session")
def postgres_server():
    with postgres() as url:
        yield url


@pytest.fixture
def postgres_url(postgres_server):
    name = f"test_{secrets.token_hex(4)}"
    with closing(Database(f"{postgres_server}/postgres").connect()) as db:
        db.execute(f"CREATE DATABASE {name}")
    return f"{postgres_server}/{name}"


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def location(request, tmp_path):
    is_file = request.param == "sqlite"
    return str(tmp_path / "test.sqlite") if is_file else request.getfixturevalue("postgres_url")


class Central:
    """The dashboard's storage and API, without a broker."""

    def __init__(self, location, password=None):
        self.database = Database(location)
        self.access = Access(self.database, password)
        prepare(self.database)
        self.db = self.database.connect()
        control = Control(MqttTable(url=f"mqtt://127.0.0.1:{free_port()}"), None)
        self.http = create_app(self.database, self.access, control, lambda: None).test_client()

    def receive(self, *messages, now_s=START_S):
        """Stores messages, each a result or a pair of a topic and a message."""
        pairs = [each if isinstance(each, tuple) else addressed(each) for each in messages]
        store(self.db, [read_message(t, as_bytes(m), True) for t, m in pairs], now_s)

    def get(self, path, **arguments):
        answer = self.http.get(f"/api/{path}", query_string=arguments)
        assert answer.status_code == 200, answer.text
        return answer.json


@pytest.fixture
def open_central():
    opened = []
    yield lambda *arguments: opened.append(Central(*arguments)) or opened[-1]
    for central in opened:
        central.db.close()


@pytest.fixture
def central(open_central, location):
    return open_central(location)
