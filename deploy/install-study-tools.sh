#!/bin/sh
# Installs the speech recordings and the transmitters that the field study uses.
set -eu
packages=

[ -e /usr/share/codec2/raw/ve9qrp.raw ] || packages="$packages codec2-examples"
/usr/bin/python3 -I -c 'import gnuradio.dtv' 2>/dev/null || packages="$packages gnuradio"
command -v hacktv >/dev/null || packages="$packages hacktv"
command -v gen_packets >/dev/null || packages="$packages direwolf"
[ -n "$packages" ] || exit 0

if ! command -v apt-get >/dev/null; then
    echo "The study needs these; install them and try again:$packages" >&2
    exit 1
fi
sudo=
[ "$(id -u)" = 0 ] || sudo=sudo
echo "The study needs:$packages. Installing them with ${sudo:+sudo }apt-get."
$sudo apt-get update -qq
# shellcheck disable=SC2086
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $packages
