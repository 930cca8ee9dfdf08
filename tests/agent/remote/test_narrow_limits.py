"""A request may hold only a few licenses that need a decimated sub-band."""

import pytest

from bandwarden.agent.messages.remote import Refusal
from bandwarden.agent.remote.sensor.limits import check_load
from standins import scenes


def check(emission, count):
    source = scenes.source([], 2.4e6)
    licenses = [scenes.license(emission, 1e3 * n, f"l{n}") for n in range(count)]
    local = scenes.config(source, [scenes.license("11K0F3E")], 10)
    check_load(scenes.config(source, licenses, 10), local)


@pytest.mark.parametrize(("emission", "count"), [("10H0A1B", 16), ("100HA1B", 17)])
def test_narrow_licenses_are_accepted(emission, count):
    check(emission, count)


@pytest.mark.parametrize(("emission", "count"), [("10H0A1B", 17), ("9H00A1B", 1)])
def test_too_many_or_too_narrow_are_refused(emission, count):
    with pytest.raises(Refusal, match="too narrow"):
        check(emission, count)
