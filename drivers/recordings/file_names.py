"""Reads settings from the file names that known programs give their recordings.

Numbers in any other file name are ignored.
"""

import re
from dataclasses import replace
from pathlib import Path

from bandwarden.core.base.errors import InputError
from bandwarden.core.base.units import parse_hertz

from .encodings import Encoding
from .recording import Header, unix_s_of

_NUMBER = r"\d{1,11}(?:\.\d+)?"
_CENTER = rf"(?P<center>{_NUMBER}[kMG]?Hz)"
_URH_NUMBER = r"\d{1,3}(?:_\d{1,3})?[KMG]"  # the underscore is the decimal mark
_GQRX = rf"gqrx_(?P<utc>\d{{8}}_\d{{6}})_(?P<center>{_NUMBER})_(?P<rate>{_NUMBER})_fc\b.*"
_SCHEMES = {
    "gqrx": rf"(?:.*[_ -])?{_GQRX}",
    "rtl_433": (
        rf"(?:.*[_ -])?(?P<center>{_NUMBER}(?:(?-i:M)|[kMG]?Hz))_"
        rf"(?P<rate>{_NUMBER}(?:k|[kM]?sps))(?:[_ -].*)?\.c[usf]\d+"
    ),
    # HDSDR, SDRuno and hackrf_transfer use the same scheme as SDR#.
    "SDR#": rf".*_(?:(?P<utc>\d{{8}}_\d{{6}})Z|\d{{8}}_\d{{6}})_{_CENTER}(?!_AF).*\.wav",
    "SDR# since 2020": rf"(?:.*_)?\d\d-\d\d-\d\d_{_CENTER}(?!_AF).*\.wav",
    "SDR++": rf"baseband_{_CENTER}_.*\.wav",
    "KiwiSDR": rf"(?P<utc>\d{{8}}T\d{{6}})Z_(?P<center>{_NUMBER})_(?:.*_)?iq\.wav",
    "URH": rf".*-\d{{8}}_\d{{6}}-(?P<center>{_URH_NUMBER}Hz)-(?P<rate>{_URH_NUMBER}Sps)[-.].*",
}


def completed_from_name(header: Header) -> Header:
    """Fill in from the file's name the settings that its content does not state."""
    name = Path(header.data.name).name
    for program, scheme in _SCHEMES.items():
        if match := re.fullmatch(scheme, name, re.IGNORECASE | re.ASCII):
            fields = match.groupdict()
            center_hz, started_unix_s = _hertz(fields["center"]), unix_s_of(fields.get("utc"))
            return replace(
                header,
                encoding=header.encoding or (Encoding("f", 32) if program == "gqrx" else None),
                sample_rate_hz=header.sample_rate_hz or _hertz(fields.get("rate")),
                extents=tuple(
                    extent._replace(
                        center_hz=extent.center_hz or center_hz,
                        started_unix_s=extent.started_unix_s or started_unix_s,
                    )
                    for extent in header.extents
                ),
            )
    return header


def _hertz(text: str | None) -> float | None:
    try:
        return float(parse_hertz((text or "").lower().replace("_", ".").removesuffix("sps")))
    except InputError:
        return None
