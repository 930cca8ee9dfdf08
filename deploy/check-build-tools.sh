#!/bin/sh
# Names each build tool that is missing, with its Debian package. Usage: check-build-tools.sh PYTHON
python=$1
packages=

lacks() {
    echo "Missing: $1" >&2
    packages="$packages $2"
}

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
    lacks "Python 3.11 or later as $python (name another with: make PYTHON=python3.12)" \
        "python3 python3-venv python3-dev"
else
    "$python" -c 'import ensurepip, venv' 2>/dev/null || lacks "Python's venv module" python3-venv
    include=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
    [ -f "$include/Python.h" ] || lacks "Python's headers" python3-dev
    # On 32-bit ARM, NumPy comes from piwheels, which does not bundle OpenBLAS.
    "$python" -c 'import ctypes, sysconfig
if sysconfig.get_config_var("MULTIARCH") == "arm-linux-gnueabihf": ctypes.CDLL("libopenblas.so.0")
' 2>/dev/null || lacks "OpenBLAS, which NumPy needs" libopenblas0
fi
echo '#include <math.h>' | ${CC:-cc} -E - >/dev/null 2>&1 || lacks "a C compiler" "gcc libc6-dev"

if [ -n "$packages" ]; then
    echo "On Debian and Raspberry Pi OS: sudo apt-get install$packages" >&2
    exit 1
fi
