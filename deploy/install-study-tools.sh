#!/bin/sh
# Installs the speech recordings and the transmitters that the field study uses.
set -eu
packages=

[ -e /usr/share/codec2/raw/ve9qrp.raw ] || packages="$packages codec2-examples"
/usr/bin/python3 -I -c 'import gnuradio.dtv' 2>/dev/null || packages="$packages gnuradio"
command -v hacktv >/dev/null || packages="$packages hacktv"
command -v gen_packets >/dev/null || packages="$packages direwolf"

. "$(dirname "$0")/install-packages.sh"
install_packages "The study needs" "$packages"
