"""Writes IQ in the formats of SDRangel, Rohde & Schwarz and Midas, as those are documented."""

import io
import struct
import tarfile
import zlib

import numpy as np

RATE_HZ, CENTER_HZ, STARTED_UNIX_S = 48_000, 5_800_000_000, 1_711_360_800
SAMPLES = 0.5 * np.exp(1j * np.cumsum(0.2 + 0.1 * np.sin(np.arange(96) / 5)))


def values(dtype, full_scale=1, samples=SAMPLES):
    scaled = np.ascontiguousarray(samples).view(float) * full_scale
    return (scaled if np.dtype(dtype).kind == "f" else np.rint(scaled)).astype(dtype).tobytes()


def sdriq(bits=16, stamp=1000 * STARTED_UNIX_S, rate_hz=RATE_HZ, center_hz=CENTER_HZ):
    fields = struct.pack("<IQQII", rate_hz, center_hz, stamp, bits, 0)
    data = values("<i2", 2**15) if bits == 16 else values("<i4", 2**23)
    return fields + struct.pack("<I", zlib.crc32(fields)) + data


def tar(members, mode="w"):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode=mode) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def iq_tar_members(data=None, **changes):
    center = f'<CenterFrequency unit="Hz">{CENTER_HZ}</CenterFrequency>'
    elements = {
        "DateTime": "2024-03-25T10:00:00",
        "Samples": len(SAMPLES),
        "Clock": f"{RATE_HZ:e}",
        "Format": "complex",
        "DataType": "float32",
        "DataFilename": "a.samples",
        "UserData": f"<RohdeSchwarz><SpectrumAnalyzer>{center}</SpectrumAnalyzer></RohdeSchwarz>",
    } | changes
    body = "".join(f"<{tag}>{text}</{tag}>\n" for tag, text in elements.items())
    xml = f'<?xml version="1.0"?>\n<RS_IQ_TAR_FileFormat>{body}</RS_IQ_TAR_FileFormat>'
    return {elements["DataFilename"]: data or values("<f4"), "a.xml": xml.encode()}


def iq_tar(data=None, **changes):
    return tar(iq_tar_members(data, **changes))


def wv(kind="SMU-WV", tag="WAVEFORM"):
    data = values("<i2", 2**15)
    text = f"{{TYPE: {kind},0}}{{CLOCK:{RATE_HZ}}}{{EMPTYTAG-12:#}}{{CLOCK:1}} }}"
    return f"{text}{{{tag}-{len(data) + 1}:#".encode() + data + b"}"


def blue(order="<", form="CF", data=None, file_type=1000, is_detached=False):
    data, name = data or values(order + "f4"), b"EEEI" if order == "<" else b"IEEE"
    blocks = -(-len(data) // 512)
    keywords = struct.pack(order + "ihbc4s4s", 16, 12, 4, b"A", b"none", b"NOTE")
    keywords += struct.pack(order + "ihbcd8s", 24, 16, 7, b"D", CENTER_HZ, b"RF_FREQ")
    header = bytearray(b"BLUE" + 2 * name + bytes(500))
    struct.pack_into(order + "i", header, 12, is_detached)
    struct.pack_into(order + "iidd", header, 24, 1 + blocks, len(keywords), 512, len(data))
    struct.pack_into(order + "i2s", header, 48, file_type, form.encode())
    struct.pack_into(order + "d", header, 56, STARTED_UNIX_S + 7305 * 86400)
    struct.pack_into(order + "ddi", header, 256, 0, 1 / RATE_HZ, 1)
    return bytes(header) + data.ljust(512 * blocks, b"\0") + keywords
