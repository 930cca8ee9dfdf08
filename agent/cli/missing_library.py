"""Recognizes an import that failed because a wheel needs a library of the system."""

import re

# The wheels that Raspberry Pi OS takes from piwheels do not bundle their libraries.
_DEBIAN_PACKAGES = {"libopenblas": "libopenblas0", "libopenjp2": "libopenjp2-7"}


def missing_library_advice(error: BaseException | None) -> str | None:
    """Return the cause and the cure, or None if the error has another cause."""
    while isinstance(error, ImportError):
        if found := re.match(r"((\S+?)\.so\S*): cannot open shared object file", str(error)):
            package = _DEBIAN_PACKAGES.get(found[2])
            cure = f"run sudo apt-get install {package}" if package else "install its package"
            return f"the system's library {found[1]} is missing: {cure}"
        error = error.__cause__ or error.__context__
    return None
