"""The drivers that a config can name. A driver imports its device's library only to open it."""

from .analyzers.scpi import ScpiSource
from .analyzers.tinysa import TinySaSource
from .file import FileSource
from .receiver import Source
from .rtl_tcp import RtlTcpSource
from .rtlsdr import RtlSdrSource
from .sim.receiver import SimSource
from .soapy import SoapySource

DRIVERS: dict[str, type[Source]] = {
    "file": FileSource,
    "rtl_tcp": RtlTcpSource,
    "rtlsdr": RtlSdrSource,
    "scpi": ScpiSource,
    "sim": SimSource,
    "soapy": SoapySource,
    "tinysa": TinySaSource,
}
