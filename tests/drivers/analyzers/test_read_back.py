"""An analyzer's driver believes the settings that it reads back, not those that it sent."""

from contextlib import ExitStack, closing

import pytest

from bandwarden.agent.base.validation import convert
from bandwarden.core.base.errors import InputError
from bandwarden.drivers.analyzers.analyzer import Tuning
from bandwarden.drivers.child.link import SetupError
from bandwarden.drivers.registry import DRIVERS
from standins import analyzers

VOICE_HZ = 99.9e6
KINDS = (*analyzers.MAKES, "tinysa")


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(stack):
    return lambda kind, **options: stack.enter_context(closing(analyzers.start(kind, **options)))


@pytest.fixture
def tuned(stack):
    def tuned(analyzer, center_hz=VOICE_HZ, **keys):
        table = {key: value for key, value in analyzer.source.items() if key != "driver"}
        source = convert(table | keys, DRIVERS[analyzer.source["driver"]], "source")
        instrument = stack.enter_context(closing(source.connect()))
        instrument.tune(Tuning(center_hz, 120e3, 3e3, 3e3, "sample"))
        return instrument

    return tuned


def hears_the_voice_in_dbm(instrument):
    """Its power is -20 dBm, spread over about nine RBWs."""
    return -35 < max(instrument.sweep()) < -15


@pytest.mark.parametrize("kind", KINDS)
def test_what_an_earlier_user_left_is_undone(start, tuned, kind):
    instrument = tuned(start(kind))
    assert hears_the_voice_in_dbm(instrument)
    assert instrument.setup().rbw_hz == pytest.approx(3e3, rel=0.1)


def test_a_siglent_gets_only_the_commands_of_its_guide(start, tuned):
    tuned(analyzer := start("siglent"), attenuation_db=20, reference_level_dbm=-10).setup()
    assert analyzer.errors == []


@pytest.mark.parametrize("make", analyzers.MAKES)
@pytest.mark.parametrize("left_at", ["DBUV", "MAXH", "NEG", "ON", "10"])
def test_a_setting_that_is_silently_ignored_is_named(start, tuned, make, left_at):
    analyzer = start(make)
    (header,) = analyzer.ignored = {
        key for key, value in analyzer.state.items() if value == left_at
    }
    with pytest.raises(SetupError, match=f"did not take :{header}"):
        tuned(analyzer, attenuation_db=20)


@pytest.mark.parametrize("command", ["trace", "calc", "attenuate"])
def test_a_setting_that_a_tinysa_ignores_is_named(start, tuned, command):
    analyzer = start("tinysa")
    analyzer.ignored = {command}
    with pytest.raises(SetupError, match=f"did not take {command}"):
        tuned(analyzer, attenuation_db=20)


@pytest.mark.parametrize("make", analyzers.MAKES)
def test_rounding_is_accepted_and_the_reference_level_in_force_is_used(start, tuned, make):
    setup = tuned(start(make), attenuation_db=13, reference_level_dbm=-120).setup()
    assert setup.highest_level == analyzers.LOWEST_REFERENCE_DBM


@pytest.mark.parametrize("kind", KINDS)
def test_a_unit_that_changes_during_a_run_is_noticed(start, tuned, kind):
    instrument = tuned(analyzer := start(kind))
    analyzer.fault = "unit"
    instrument.sweep()
    with pytest.raises(InputError, match="changed during a measurement") as raised:
        instrument.setup()
    assert not isinstance(raised.value, SetupError)


@pytest.mark.parametrize(
    ("is_ultra", "connector", "center_hz", "is_covered"),
    [
        (False, "low", 349.99e6, True),
        (False, "low", 400e6, False),
        (False, "high", 400e6, True),
        (False, "high", 100e6, False),
        (True, "low", 400e6, True),
        (True, "low", 900e6, False),
    ],
)
def test_a_tinysa_covers_only_its_inputs_range(
    start, tuned, is_ultra, connector, center_hz, is_covered
):
    analyzer = start("tinysa", is_ultra=is_ultra)
    analyzer.connector = connector
    setup = tuned(analyzer, center_hz).setup()
    assert (setup.covers(center_hz), analyzer.connector) == (is_covered, connector)
    assert center_hz > 350e6 or setup.last_hz <= 350e6


@pytest.mark.parametrize(("connector", "center_hz"), [("low", VOICE_HZ), ("high", 399.9e6)])
def test_a_tinysa_left_as_a_generator_listens_and_never_transmits(
    start, tuned, connector, center_hz
):
    analyzer = start("tinysa", is_ultra=False)
    analyzer.antenna, analyzer.connector, analyzer.direction = connector, connector, "output"
    assert hears_the_voice_in_dbm(tuned(analyzer, center_hz))
    assert not analyzer.has_transmitted


def test_the_configured_input_is_selected_or_refused(start, tuned):
    basic = start("tinysa", is_ultra=False)
    basic.antenna = "high"
    assert hears_the_voice_in_dbm(tuned(basic, 399.9e6, input="high"))
    with pytest.raises(SetupError, match="did not take mode high input"):
        tuned(start("tinysa"), input="high")
