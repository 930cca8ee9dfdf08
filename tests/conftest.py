from contextlib import ExitStack

import pytest
from hypothesis import settings

from standins.processes import RECORDINGS, Mosquitto
from standins.radios import BAND, Radio

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# These start a server or a radio's child process, or read data from outside the project.
SLOW_FIXTURES = {"stopped_broker", "attach", "postgres_server", "recordings"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    # The long builds go first, so that other workers take the rest meanwhile.
    items.sort(key=lambda item: item.path.name != "test_packaging.py")


@pytest.fixture
def stopped_broker(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    yield mosquitto
    mosquitto.stop()


@pytest.fixture
def broker(stopped_broker):
    return stopped_broker.start()


@pytest.fixture
def attach(monkeypatch):
    """Attaches a stand-in radio, for this process's children to find."""

    def attach(driver, transmitters=BAND, **options):
        radio = radios.enter_context(Radio(driver, transmitters, **options))
        for name, value in radio.environment.items():
            monkeypatch.setenv(name, value)
        return radio

    with ExitStack() as radios:
        yield attach


@pytest.fixture
def recordings():
    if not RECORDINGS.is_dir():
        pytest.skip("the real recordings are not in ../shared/data")
    return RECORDINGS


@pytest.fixture
def registers(recordings):
    return recordings.parent / "registers"
