"""The drivers that a config can name. A driver imports its device's library only to open it."""

from .file import FileSource
from .receiver import Source
from .rtlsdr import RtlSdrSource
from .sim.receiver import SimSource

DRIVERS: dict[str, type[Source]] = {
    "file": FileSource,
    "rtlsdr": RtlSdrSource,
    "sim": SimSource,
}
