"""The base class of a radio's `[source]` table. It opens the radio in a child process."""

from pathlib import Path

from bandwarden.drivers.base.receiver import Capabilities, Ranges, Receiver, check_sample_rate

from .device import USABLE_SHARE, DeviceSettings


class DeviceSource(DeviceSettings, frozen=True, kw_only=True):
    """The `[source]` table of a radio. A driver adds its own keys and implements `connect`."""

    def expected(self) -> tuple[str, Ranges]:
        """Return the sample format and the widest tuning ranges that are known before opening."""
        return "cs16", ()

    def capabilities(self, folder: Path) -> Capabilities:
        from bandwarden.core.spectrum.formats import FORMATS  # keeps NumPy out of the child

        check_sample_rate(self.sample_rate)
        format_name, ranges = self.expected()
        return Capabilities(
            FORMATS[format_name],
            float(self.sample_rate),
            self.center,
            USABLE_SHARE,
            self.frequency_uncertainty_ppm,
            tuning_ranges_hz=ranges,
            gain_is_fixed=self.gain_db is not None,
            is_radio=True,
        )

    def open(self, folder: Path, live: bool) -> Receiver:
        from .supervised import SupervisedReceiver  # also keeps NumPy out of the child

        return SupervisedReceiver(self, self.capabilities(folder), retry=live)
