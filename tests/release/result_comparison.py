"""Compares results with the pinned ones, allowing only for the rounding of another CPU."""

import re
from decimal import Decimal

from .support import HERE, differences

RESULTS = HERE / "results.json.gz"
_NUMBER = re.compile(r"(?<![\w.])([-−+]?\d+(?:\.\d+)?(?:e[-+]\d+)?)(?!\w)")
_ROUNDED_TO_TENTHS = (".ratio_db", ".at_most_db", ".margin_db", ".seen_pct")
_SHARE_OF_NECESSARY_BANDWIDTH = 5e-5


def result_differences(pinned, current):
    if len(pinned) != len(current):
        return [f"there were {len(pinned)} results, and there are {len(current)}"]
    return [line for pair in zip(pinned, current, strict=True) for line in _differences(*pair)]


def _differences(old, new):
    if "multipath" not in old["flags"]:
        return differences(old, new, _agreement(old["necessary_bandwidth_hz"]), old["license"])
    # The equalizer's many rounds magnify rounding, so only the outcome is compared.
    return differences(_outcome(old), _outcome(new), _agree_roughly, old["license"])


def _outcome(result):
    statuses = {name: check["status"] for name, check in result["checks"].items()}
    return {key: result[key] for key in ("verdict", "flags", "bandwidth")} | {"checks": statuses}


def _agree_roughly(_path, old, new):
    are_numbers = isinstance(old, float) and isinstance(new, float)
    return abs(new - old) <= 0.01 * abs(old) if are_numbers else old == new


def _agreement(necessary_bandwidth_hz):
    def agree(path, old, new):
        if type(old) is not type(new):
            return False
        if path.endswith(".detail") and isinstance(old, str):
            return _texts_agree(old, new)
        if not isinstance(old, float):
            return old == new
        if ".features." in path:  # these have four significant digits and at most three decimals
            tolerance = max(0.001, abs(old) / 1000)
        elif path.endswith("hz"):
            tolerance = 0.1 + _SHARE_OF_NECESSARY_BANDWIDTH * necessary_bandwidth_hz
        elif path.endswith(_ROUNDED_TO_TENTHS):
            tolerance = 0.1
        elif path.endswith("pct"):
            tolerance = min(0.1, max(0.001, abs(old) / 100))
        else:
            tolerance = 0.001 if path.endswith("_s") else 0.01
        return abs(new - old) <= 1.01 * tolerance

    return agree


def _texts_agree(old, new):
    """The words must be the same, and each number may differ by one in its last digit."""
    old_parts, new_parts = _NUMBER.split(old), _NUMBER.split(new)
    if old_parts[::2] != new_parts[::2]:
        return False
    for *texts, following in zip(old_parts[1::2], new_parts[1::2], old_parts[2::2], strict=True):
        first, second = (Decimal(text.replace("−", "-")) for text in texts)
        step = Decimal(1).scaleb(min(first.as_tuple().exponent, second.as_tuple().exponent))
        if following.startswith(" Hz"):  # the digits of an offset near zero are rounding noise
            step = max(step, Decimal("0.01"))
        if abs(first - second) > step:
            return False
    return True
