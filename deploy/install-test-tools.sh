#!/bin/sh
# Installs the programs that the tests need and pip cannot supply.
set -eu
PATH=$PATH:/usr/sbin:/sbin
packages=

command -v mosquitto >/dev/null || packages="$packages mosquitto"
command -v mosquitto_sub >/dev/null || packages="$packages mosquitto-clients"
command -v openssl >/dev/null || packages="$packages openssl"
command -v systemd-analyze >/dev/null || packages="$packages systemd"
command -v git >/dev/null || packages="$packages git"
command -v rtl_tcp >/dev/null || packages="$packages rtl-sdr"
command -v c++ >/dev/null || packages="$packages g++"
[ -e /usr/include/SoapySDR/Device.hpp ] || packages="$packages libsoapysdr-dev"
ls /usr/lib/*/SoapySDR/modules0.8/librtlsdrSupport.so >/dev/null 2>&1 ||
    packages="$packages soapysdr0.8-module-rtlsdr"
[ -e /usr/include/fftw3.h ] || packages="$packages libfftw3-dev"
if [ "$(uname -m)" != aarch64 ]; then
    command -v aarch64-linux-gnu-gcc >/dev/null || packages="$packages gcc-aarch64-linux-gnu"
    [ -e /usr/aarch64-linux-gnu/lib/libc.a ] || packages="$packages libc6-dev-arm64-cross"
    command -v qemu-aarch64 >/dev/null || packages="$packages qemu-user"
fi
command -v chromium >/dev/null || packages="$packages chromium fonts-liberation"
command -v chromedriver >/dev/null || packages="$packages chromium-driver"
ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || packages="$packages postgresql"

. "$(dirname "$0")/install-packages.sh"
install_packages "The tests need" "$packages"
