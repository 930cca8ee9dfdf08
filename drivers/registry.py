"""The drivers that a config can name. A driver imports its device's library only to open it."""

from pkgutil import resolve_name

from .base.receiver import Source

# The value of `source.driver`, and the module and class of the driver's `[source]` table.
_SOURCES = {
    "file": "recordings.file:FileSource",
    "rtl_tcp": "radios.rtl_tcp:RtlTcpSource",
    "rtlsdr": "radios.rtlsdr:RtlSdrSource",
    "scpi": "analyzers.scpi:ScpiSource",
    "sim": "sim.receiver:SimSource",
    "soapy": "radios.soapy:SoapySource",
    "tinysa": "analyzers.tinysa:TinySaSource",
}

DRIVERS: dict[str, type[Source]] = {
    driver: resolve_name(f"{__package__}.{target}") for driver, target in _SOURCES.items()
}
