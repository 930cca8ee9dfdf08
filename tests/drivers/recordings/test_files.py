"""Tests the reading of SigMF, raw, PortaPack and NumPy recordings."""

import json
import tarfile
import tracemalloc
from contextlib import closing

import numpy as np
import pytest
import sigmf

from bandwarden.core.base.errors import InputError
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.recordings.containers import holds_traces, stored
from bandwarden.drivers.recordings.file import FileSource
from bandwarden.drivers.recordings.formats.sigmf import write_sigmf_meta
from standins.iq_files import read, samples_of

SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, 400_000).view(complex)


def write(folder, captures=(), encoding="utf-8", data=bytes(range(200)), **about):
    def named(table):
        return {f"core:{key}": value for key, value in table.items()}

    about = {"datatype": "cu8", "sample_rate": 1000, **about}
    meta = {"global": named(about), "captures": [named(capture) for capture in captures]}
    (folder / "a.sigmf-meta").write_text(json.dumps(meta), encoding)
    (folder / "a.sigmf-data").write_bytes(data)


@pytest.mark.parametrize("name", FORMATS)
def test_the_sigmf_library_reads_what_we_write_as_we_do(tmp_path, name):
    (tmp_path / "a.sigmf-data").write_bytes(FORMATS[name].encode(SAMPLES))
    write_sigmf_meta(tmp_path / "a.sigmf-meta", FORMATS[name], 48e3, 460e6)
    theirs = sigmf.fromfile(str(tmp_path / "a.sigmf-meta"))
    theirs.validate()
    capabilities, blocks = read(tmp_path, "a.sigmf-data")
    ours = capabilities.sample_format.decode(b"".join(raw for raw, _ in blocks))
    assert (capabilities.sample_rate_hz, capabilities.center_hz) == (48e3, 460e6)
    # The sigmf library centers cu8 on 128, and bandwarden on 127.5.
    np.testing.assert_allclose(ours, theirs.read_samples(), atol=0.006 if name == "cu8" else 1e-7)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_with_a_byte_order_mark_is_read(tmp_path, encoding):
    write(tmp_path, [{"frequency": 1e6, "datetime": "2001-01-01T00:00:00.500000000Z"}], encoding)
    capabilities, _ = read(tmp_path, "a.sigmf-meta")
    assert (capabilities.center_hz, capabilities.started_unix_s) == (1e6, 978307200.5)


def test_only_our_own_recordings_may_be_centered_on_an_offset(tmp_path):
    write(tmp_path, [{"frequency": -25e3}])
    assert read(tmp_path, "a.sigmf-meta")[0].center_hz == 0
    write_sigmf_meta(tmp_path / "a.sigmf-meta", FORMATS["cu8"], 48e3, -25e3)
    assert read(tmp_path, "a.sigmf-meta")[0].center_hz == -25e3


def test_settings_override_the_header(tmp_path):
    write(tmp_path, [{"frequency": 1e6}])
    found, _ = read(tmp_path, "a.sigmf-meta", format="cs16", sample_rate=5, center=0)
    assert (found.sample_format.name, found.center_hz, found.duration_s) == ("cs16", 0, 10)


def test_captures_are_not_joined_and_padding_is_not_read(tmp_path):
    write(tmp_path, [{"header_bytes": 10}, {"sample_start": 20}], trailing_bytes=30)
    _, blocks = read(tmp_path, "a.sigmf-meta")
    assert blocks == [(bytes(range(10, 50)), False), (bytes(range(50, 170)), False)]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"datatype": "rf32_le"}, "datatype 'rf32_le'"),
        ({"num_channels": 2}, "2 channels"),
        ({"sample_rate": None}, "--rate"),
        ({"sample_rate": -1}, "sample rate"),
        ({"sample_rate": "fast"}, "not valid SigMF"),
        ({"captures": [{"frequency": float("nan")}]}, "not valid SigMF"),
        ({"data": b""}, "no samples"),
    ],
)
def test_unreadable_sigmf_is_refused(tmp_path, settings, cause):
    write(tmp_path, **settings)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "a.sigmf-meta")


def test_a_cut_off_sample_is_left_out_with_a_warning(tmp_path, caplog):
    (tmp_path / "a.CS16").write_bytes(bytes(11))
    assert read(tmp_path, "a.CS16", sample_rate=1000)[1] == [(bytes(8), False)]
    assert "ends inside a sample" in caplog.text


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("kind", ["i16", "u16", "i32", "u32", "f32", "f64"])
def test_every_complex_type_reads_as_in_the_sigmf_library(tmp_path, kind, order):
    dtype = np.dtype(f"{'<' if order == 'le' else '>'}{kind[0]}{int(kind[1:]) // 8}")
    values = SAMPLES[:70_000].view(float)
    if kind[0] != "f":
        rails = np.iinfo(dtype)
        values = np.random.default_rng(0).integers(rails.min, rails.max, 140_000)
        values[:2] = rails.min, rails.max
    write(tmp_path, [{}], data=values.astype(dtype).tobytes(), datatype=f"c{kind}_{order}")
    ours = samples_of(tmp_path, "a.sigmf-meta")
    theirs = sigmf.fromfile(str(tmp_path / "a.sigmf-meta")).read_samples()
    np.testing.assert_allclose(ours, theirs, atol=2e-7)
    if kind[0] != "f":
        assert ours[0].real == -1
        assert 1 - 2**-15 <= ours[0].imag <= 1


@pytest.fixture
def hopping(tmp_path):
    captures = [
        {"sample_start": 0, "frequency": 1e6},
        {"sample_start": 10, "frequency": 2e6, "header_bytes": 4, "datetime": "2001-01-01T00:00Z"},
        {"sample_start": 30, "frequency": 1e6},
    ]
    write(tmp_path, captures)
    return tmp_path


def test_captures_on_other_frequencies_are_left_out(hopping, caplog):
    found, blocks = read(hopping, "a.sigmf-meta")
    assert blocks == [(bytes(range(20)), False), (bytes(range(64, 200)), False)]
    assert (found.center_hz, caplog.text.count("(1 MHz, 2 MHz)")) == (1e6, 1)


def test_the_center_or_the_wanted_frequency_chooses_the_captures(hopping):
    found, blocks = read(hopping, "a.sigmf-meta", center=2e6)
    assert (blocks, found.started_unix_s) == ([(bytes(range(24, 64)), False)], 978307200)
    assert FileSource(path="a.sigmf-meta").read_recording(hopping, 2.0001e6).center_hz == 2e6
    with pytest.raises(InputError, match="give one of them"):
        read(hopping, "a.sigmf-meta", center=3e6)


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_that_the_sigmf_library_writes(tmp_path, suffix):
    data = SAMPLES[:5000].astype("<c8").tobytes()
    (tmp_path / "a.sigmf-data").write_bytes(data)
    write_sigmf_meta(tmp_path / "a.sigmf-meta", FORMATS["cf32"], 48e3, 5e6)
    archive = tmp_path / f"b{suffix}"
    sigmf.fromfile(str(tmp_path / "a.sigmf-meta")).tofile(str(archive))
    found, blocks = read(tmp_path, archive.name)
    assert (found.center_hz, blocks) == (5e6, [(data, False)])
    archive.write_bytes(archive.read_bytes()[:20_000])
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, archive.name)


def test_a_compressed_archive_is_streamed(tmp_path):
    write(tmp_path, data=bytes(2**25), datatype="cf64_be")
    with tarfile.open(tmp_path / "a.sigmf.gz", "w:gz", compresslevel=1) as tar:
        for name in ("a.sigmf-data", "a.sigmf-meta"):
            tar.add(tmp_path / name, f"a/{name}")
            (tmp_path / name).unlink()
    tracemalloc.start()
    with closing(FileSource(path="a.sigmf.gz").open(tmp_path, live=False)) as receiver:
        total_bytes = sum(len(block.raw) for block in receiver.blocks())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (total_bytes, peak_bytes < 2**22) == (2**24, True)


def test_the_header_is_read_once(tmp_path):
    write(tmp_path)
    source = FileSource(path="a.sigmf-meta")
    first = source.capabilities(tmp_path)
    (tmp_path / "a.sigmf-meta").unlink()
    assert source.capabilities(tmp_path) == first
    for _ in range(2):
        with closing(source.open(tmp_path, live=False)) as receiver:
            assert [bytes(block.raw) for block in receiver.blocks()] == [bytes(range(200))]


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_a_sample_that_is_not_finite_is_named(tmp_path, bad):
    samples = SAMPLES[:30_000].copy()
    samples[20_001] = bad
    write(tmp_path, data=samples.tobytes(), datatype="cf64_le")
    with pytest.raises(InputError, match=r"sample 20001 of .* is NaN or infinite"):
        read(tmp_path, "a.sigmf-meta")


@pytest.mark.parametrize(
    ("name", "stated"),
    [
        ("g001_433.92M_250k.cu8", ("cu8", 250e3, 433.92e6)),
        ("door_868.3MHz_1Msps.cs16", ("cs16", 1e6, 868.3e6)),
        ("gqrx_20240102_030405_145500000_1800000_fc.raw", ("cf32", 1.8e6, 145.5e6)),
    ],
)
def test_known_file_names_supply_the_settings(tmp_path, name, stated):
    (tmp_path / name).write_bytes(bytes(80))
    found, _ = read(tmp_path, name)
    assert (found.sample_format.name, found.sample_rate_hz, found.center_hz) == stated
    found, _ = read(tmp_path, name, format="cs8", sample_rate=5, center=0)
    assert (found.sample_format.name, found.sample_rate_hz, found.center_hz) == ("cs8", 5, 0)


@pytest.mark.parametrize("name", ["meter_868.950M_1M6.cu8", "fm_250k.cu8", "a_2m_250k.cu8"])
def test_numbers_in_other_names_are_not_trusted(tmp_path, name):
    (tmp_path / name).write_bytes(bytes(80))
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, name)


@pytest.mark.parametrize(
    ("samples", "sidecar", "named", "format_name"),
    [("A.C16", "A.TXT", "A.C16", "cs16"), ("a.c8", "a.TXT", "a.TXT", "cs8")],
)
def test_portapack(tmp_path, samples, sidecar, named, format_name):
    (tmp_path / samples).write_bytes(bytes(range(80)))
    (tmp_path / sidecar).write_text("center_frequency=315000000\r\nsample_rate=250000\r\n")
    found, blocks = read(tmp_path, named)
    assert (found.sample_format.name, found.sample_rate_hz) == (format_name, 250e3)
    assert (found.center_hz, blocks) == (315e6, [(bytes(range(80)), False)])


PAIRS = np.array([[-32768, 16384], [8192, -4096], [0, 1024]], "i2")
EXPECTED = np.array([-1 + 0.5j, 0.25 - 0.125j, 0.03125j])


@pytest.mark.parametrize(
    "array",
    [
        EXPECTED,
        EXPECTED.astype(">c8"),
        EXPECTED[None],
        EXPECTED.view(float).reshape(-1, 2).astype("f2"),
        PAIRS,
        PAIRS.T,
        PAIRS.view([("re", "i2"), ("im", "i2")]),
    ],
)
def test_numpy_arrays(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(samples_of(tmp_path, "a.npy", sample_rate=1), EXPECTED)


@pytest.mark.parametrize(
    "array",
    [np.ones(8), np.ones((2, 8)), np.ones((8, 2), complex), np.ones((8, 2), "i8"), [None, 1]],
)
def test_other_numpy_arrays_are_refused(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(InputError, match="one-dimensional complex"):
        read(tmp_path, "a.npy", sample_rate=1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"fLaC" + bytes(99), "FLAC"),
        (b"\x1f\x8b\x08" + bytes(99), "not a SigMF archive"),
        (b"\x93NUMPY\x01\x00\x04\x00{{{{", "damaged"),
        (b"100,-20\n101,-30\n", "text, not IQ"),
    ],
)
def test_other_files_are_not_read_as_samples(tmp_path, content, cause):
    (tmp_path / "a.cu8").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "a.cu8", sample_rate=1000)


@pytest.mark.parametrize("name", FORMATS)
def test_samples_are_never_taken_for_text(tmp_path, name):
    random = np.random.default_rng(0)
    for level in np.geomspace(1e-5, 2, 25):
        noise = level * random.standard_normal(4000).view(complex)
        for samples in (noise, level * np.exp(0.3j * np.arange(2000))):
            (tmp_path / "a").write_bytes(FORMATS[name].encode(samples))
            assert not holds_traces(tmp_path / "a", stored(tmp_path / "a"))
