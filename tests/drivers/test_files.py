import json
from contextlib import closing

import numpy as np
import pytest
import sigmf

from bandwarden.core.errors import InputError
from bandwarden.core.spectrum.formats import FORMATS
from bandwarden.drivers.file import FileSource
from bandwarden.drivers.sigmf import write_sigmf_meta

SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, 400_000).view(complex)


def read(folder, name, **settings):
    source = FileSource(path=name, **settings)
    with closing(source.open(folder, live=False)) as receiver:
        blocks = [(bytes(block.raw), block.continues) for block in receiver.blocks()]
    return source.capabilities(folder), blocks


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
    # They center cu8 on 128, we on 127.5.
    np.testing.assert_allclose(ours, theirs.read_samples(), atol=0.006 if name == "cu8" else 1e-7)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_as_editors_save_it(tmp_path, encoding):
    write(tmp_path, [{"frequency": 1e6, "datetime": "1970-01-02T00:00:00.500000000Z"}], encoding)
    capabilities, _ = read(tmp_path, "a.sigmf-meta")
    assert (capabilities.center_hz, capabilities.started_unix_s) == (1e6, 86400.5)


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
        ({"datatype": "ci16_be"}, "datatype 'ci16_be'"),
        ({"num_channels": 2}, "2 channels"),
        ({"sample_rate": None}, "--rate"),
        ({"sample_rate": -1}, "sample rate"),
        ({"sample_rate": "fast"}, "not valid SigMF"),
        ({"captures": [{"frequency": float("nan")}]}, "not valid SigMF"),
        ({"captures": [{"frequency": 1}, {"frequency": 2}]}, "different frequencies"),
        ({"data": b""}, "no samples"),
    ],
)
def test_what_cannot_be_read_rightly_is_refused(tmp_path, settings, cause):
    write(tmp_path, **settings)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "a.sigmf-meta")


def test_a_cut_off_sample_is_left_out_with_a_warning(tmp_path, caplog):
    (tmp_path / "a.CS16").write_bytes(bytes(11))
    assert read(tmp_path, "a.CS16", sample_rate=1000)[1] == [(bytes(8), False)]
    assert "ends inside a sample" in caplog.text


def test_a_container_is_not_read_as_samples(tmp_path):
    np.save(tmp_path / "a.npy", SAMPLES)
    with pytest.raises(InputError, match="NumPy file"):
        read(tmp_path, "a.npy", format="cf32", sample_rate=1000)
