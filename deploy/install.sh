#!/bin/sh
# Installs or upgrades bandwarden as a service on Raspberry Pi OS or Debian, 12 or later.
# Usage: sudo sh deploy/install.sh [EXTRAS]
# EXTRAS is a list such as rtlsdr,analyzer. A first install without it gets rtlsdr.
# An upgrade keeps the config, the state and the extras of earlier installs.
# With DESTDIR set, it only puts the files under that folder.
set -eu
umask 022
PATH=$PATH:/usr/sbin:/sbin
deploy=$(cd "$(dirname "$0")" && pwd)
root=${DESTDIR:-}
home=$root/opt/bandwarden
config=$root/etc/bandwarden/sensor.toml
extras=$({ cat "$home/extras" 2>/dev/null || true; echo ",${1:-}"; } |
    tr -s ', ' '\n' | sed '/^$/d' | sort -u | paste -sd, -)
extras=${extras:-rtlsdr}

fail() {
    echo "Error: $1" >&2
    exit 2
}

prepare_system() {
    [ "$(id -u)" = 0 ] || fail "this needs root: run it with sudo"
    command -v apt-get >/dev/null ||
        fail "this needs apt: install by hand, as docs/how-to/deploy.md says"
    needed="python3 python3-venv python3-dev gcc libc6-dev rtl-sdr ca-certificates"
    [ "$(dpkg --print-architecture)" != armhf ] || needed="$needed libopenblas0"
    missing=
    for package in $needed; do
        dpkg-query -W -f '${Status}' $package 2>/dev/null | grep -q 'ok installed' ||
            missing="$missing $package"
    done
    if [ -n "$missing" ]; then
        apt-get update -qq
        # shellcheck disable=SC2086
        DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing
    fi
    groupadd --system --force plugdev
    id bandwarden >/dev/null 2>&1 || useradd --system --user-group --no-create-home \
        --home-dir /var/lib/bandwarden --shell /usr/sbin/nologin bandwarden
}

# Installs alternate between two venvs, so that a failed build leaves the running one intact.
install_program() {
    sh "$deploy/check-build-tools.sh" python3
    [ "$(readlink "$home/current" || true)" = a ] && next=b || next=a
    mkdir -p "$home" "$root/usr/local/bin"
    python3 -m venv --clear "$home/$next"
    # Build from a copy, so that root leaves no files in the clone.
    copy=$(mktemp -d)
    trap 'rm -rf "$copy"' EXIT
    (cd "$deploy/.." &&
        cp -r agent core drivers pyproject.toml setup.py MANIFEST.in README.md "$copy")
    echo "Building bandwarden with [$extras]; this takes some minutes."
    chosen=$(sh "$deploy/choose-extras.sh" python3 "$extras")
    "$home/$next/bin/python" -m pip install --quiet --disable-pip-version-check "${copy}[$chosen]"
    "$home/$next/bin/bandwarden" check "$deploy/sensor.toml" >/dev/null ||
        fail "the new release does not start, so nothing was replaced: fix that, and try again"
    if [ -e "$config" ]; then
        "$home/$next/bin/bandwarden" check "$config" >/dev/null ||
            fail "the new release refuses $config, so nothing was replaced: fix it, and try again"
    fi
    echo "$extras" >"$home/extras"
    ln -sfn $next "$home/current"
    ln -sfn /opt/bandwarden/current/bin/bandwarden "$root/usr/local/bin/bandwarden"
}

install_files() {
    install -D -m 644 -t "$root/etc/systemd/system" "$deploy/bandwarden.service"
    install -D -m 644 -t "$root/etc/udev/rules.d" "$deploy/60-bandwarden.rules"
    install -D -m 644 -t "$root/etc/modprobe.d" "$deploy/bandwarden-blacklist.conf"
    [ -e "$config" ] || install -D -m 640 "$deploy/sensor.toml" "$config"
}

activate() {
    chgrp bandwarden "$config"
    if [ ! -d /run/systemd/system ]; then
        echo "systemd is not running, so the service was not enabled."
        return
    fi
    udevadm control --reload && udevadm trigger --subsystem-match=usb
    modprobe -r rtl2832_sdr dvb_usb_rtl28xxu 2>/dev/null || true
    systemctl daemon-reload
    systemctl enable --quiet bandwarden
    systemctl try-restart bandwarden
}

[ -n "$root" ] || prepare_system
install_program
install_files
[ -n "$root" ] || activate
echo "Installed. Edit $config, and then:"
echo "    sudo -u bandwarden bandwarden doctor /etc/bandwarden/sensor.toml"
echo "    sudo systemctl start bandwarden"
