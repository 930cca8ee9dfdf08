"""Tests the formats of SDRangel, Rohde & Schwarz, Midas and URH, and implausible headers."""

import numpy as np
import pytest
import sigmf
from sigmf.convert.blue import blue_to_sigmf

from bandwarden.core.base.errors import InputError
from standins.iq_containers import (
    CENTER_HZ,
    RATE_HZ,
    SAMPLES,
    STARTED_UNIX_S,
    blue,
    iq_tar,
    iq_tar_members,
    sdriq,
    tar,
    values,
    wv,
)
from standins.iq_files import read, samples_of

POLAR = np.abs(SAMPLES) * 4 + 1j * np.angle(SAMPLES)
DESCRIBED = {
    "sdriq 16": sdriq(),
    "sdriq 24": sdriq(24),
    "sdriq in seconds": sdriq(stamp=STARTED_UNIX_S),
    "iq.tar": iq_tar(),
    "iq.tar gzip": tar(iq_tar_members(), "w:gz"),
    "iq.tar int8": iq_tar(values("i1", 2**7), DataType="int8", ScalingFactor=2**-7),
    "iq.tar int16": iq_tar(values("<i2", 2**15), DataType="int16", ScalingFactor=2**-15),
    "iq.tar int32": iq_tar(values("<i4", 2**31), DataType="int32", ScalingFactor=2**-31),
    "iq.tar scaled": iq_tar(values("<f4", 1000), ScalingFactor=0.001),
    "iq.tar padded": iq_tar(values("<f8") + bytes(64), DataType="float64"),
    "iq.tar polar": iq_tar(values("<f4", 1, POLAR), Format="polar", ScalingFactor=0.25),
    "blue": blue(),
    "blue big-endian": blue(">", "CI", values(">i2", 2**15)),
    "blue bytes": blue("<", "CB", values("i1", 2**7)),
}


@pytest.mark.parametrize("kind", DESCRIBED)
def test_a_file_that_describes_itself_needs_no_options(tmp_path, kind, caplog):
    (tmp_path / "a").write_bytes(DESCRIBED[kind])
    found, _ = read(tmp_path, "a")
    assert (found.sample_rate_hz, found.center_hz) == (RATE_HZ, CENTER_HZ)
    assert (found.started_unix_s, caplog.text) == (STARTED_UNIX_S, "")
    np.testing.assert_allclose(samples_of(tmp_path, "a"), SAMPLES, atol=2**-7)


def test_a_waveform_is_read_past_its_binary_tags(tmp_path):
    (tmp_path / "a").write_bytes(wv())
    assert read(tmp_path, "a")[0].sample_rate_hz == RATE_HZ
    np.testing.assert_allclose(samples_of(tmp_path, "a"), SAMPLES, atol=2**-15)


def test_the_sigmf_library_reads_blue_alike(tmp_path):
    (tmp_path / "a.tmp").write_bytes(blue())
    theirs = blue_to_sigmf(tmp_path / "a.tmp", tmp_path / "b")
    assert theirs.get_captures()[0]["core:frequency"] == CENTER_HZ
    assert theirs.get_captures()[0]["core:datetime"].startswith("2024-03-25T10:00:00")
    samples = sigmf.fromfile(str(tmp_path / "b.sigmf-meta")).read_samples()
    np.testing.assert_array_equal(samples_of(tmp_path, "a.tmp"), samples)


def test_the_first_of_several_channels_is_read_and_named(tmp_path, caplog):
    interleaved = np.column_stack([SAMPLES, -SAMPLES, 0 * SAMPLES])
    (tmp_path / "a").write_bytes(iq_tar(values("<f4", 1, interleaved), NumberOfChannels=3))
    np.testing.assert_allclose(samples_of(tmp_path, "a"), SAMPLES, atol=1e-7)
    assert "3 channels, and the first is read" in caplog.text


@pytest.mark.parametrize(
    ("extension", "dtype"),
    [("", "<f4"), ("16s", "i1"), ("16u", "u1"), ("32s", "<i2"), ("32u", "<u2")],
)
def test_names_of_universal_radio_hacker(tmp_path, extension, dtype):
    name = f"RTL-SDR-20240325_100000-433_920MHz-250KSps-1MHz.complex{extension}"
    scale = 1 if "f" in dtype else 2 ** (8 * int(dtype[-1]) - 1)
    (tmp_path / name).write_bytes(values(dtype, scale, SAMPLES + (1 + 1j) * ("u" in dtype)))
    found, _ = read(tmp_path, name)
    assert (found.sample_rate_hz, found.center_hz) == (250e3, 433.92e6)
    np.testing.assert_allclose(samples_of(tmp_path, name), SAMPLES, atol=0.012)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\1" + sdriq()[1:], "SDRangel's header, or its CRC"),
        (sdriq(12), "12 bits"),
        (iq_tar(Format="real"), "real samples"),
        (iq_tar(Format="polar", DataType="int16"), "'polar' and the DataType 'int16'"),
        (iq_tar(ScalingFactor=0), "ScalingFactor"),
        (iq_tar(Name="<"), "damaged iq.tar"),
        (iq_tar(NumberOfChannels=2, DataFilename="a.complex.1ch.float32"), "layout of channels"),
        (tar({"a.xml": iq_tar_members()["a.xml"]}), "lacks its samples"),
        (wv("SMU-MWV"), "R&S waveform of several segments"),
        (wv(tag="WWAVEFORM"), "R&S waveform that is encrypted"),
        (blue(form="SF"), "BLUE file of type 1000 and format 'SF'"),
        (blue(file_type=2000), "BLUE file of type 2000"),
        (blue(is_detached=True), "BLUE file whose samples are in another"),
        (b"RSASIQHT:1024,1\r\n" + bytes(2000), "Tektronix SIQ"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_known_header_is_refused_by_name(tmp_path, content, cause):
    (tmp_path / "a.sdriq").write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        read(tmp_path, "a.sdriq")
    assert "--format" not in str(refusal.value)


@pytest.mark.parametrize("rate_hz", [0, 1, 48])
def test_an_implausible_rate_must_be_given(tmp_path, rate_hz):
    (tmp_path / "a").write_bytes(sdriq(rate_hz=rate_hz))
    with pytest.raises(InputError, match="give --rate"):
        read(tmp_path, "a")
    assert read(tmp_path, "a", sample_rate=RATE_HZ)[0].sample_rate_hz == RATE_HZ


@pytest.mark.parametrize(("center_hz", "stamp"), [(155, 5), (2**63, 2**63), (1, 4 * 10**12)])
def test_an_implausible_center_and_date_are_ignored(tmp_path, caplog, center_hz, stamp):
    (tmp_path / "a").write_bytes(sdriq(center_hz=center_hz, stamp=stamp))
    found, _ = read(tmp_path, "a")
    assert (found.center_hz, found.started_unix_s) == (0, None)
    assert caplog.text.count("is implausible") == 2
