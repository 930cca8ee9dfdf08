"""The drivers that a config can name. A driver imports its device's library only when needed."""

from pkgutil import resolve_name

from .base.receiver import Source

# Maps each value of `source.driver` to the module and class of its `[source]` table.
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
