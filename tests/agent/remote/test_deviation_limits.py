"""Tests that limits on deviation can be set from afar."""

import pytest

from standins.fleet import Sensor


@pytest.mark.slow
def test_a_remote_license_takes_a_deviation_limit_and_a_bad_one_is_refused(broker, tmp_path):
    sensor = Sensor(broker, tmp_path)
    try:
        frequency = sensor.result()["frequency_hz"]
        license = "license", "voice", f"frequency={frequency}", "emission=16K0F3E"
        refused = sensor.remote(*license, "max_deviation=wide")
        assert (refused.returncode, "write off" in refused.stdout + refused.stderr) == (2, True)
        for value in ("4k", "4000", "off"):
            assert sensor.remote(*license, f"max_deviation={value}").returncode == 0
    finally:
        sensor.stop()
