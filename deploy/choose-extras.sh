#!/bin/sh
# Prints the extras, with librtlsdr added where it is needed and has a wheel.
# Usage: choose-extras.sh PYTHON EXTRAS
# pip's markers see only the kernel, and 32-bit Raspberry Pi OS runs on a 64-bit kernel.
case ",$2,:$("$1" -c 'import sysconfig; print(sysconfig.get_config_var("MULTIARCH"))')" in
*,rtlsdr,*:aarch64-linux-gnu | *,test,*:aarch64-linux-gnu) echo "$2,librtlsdr" ;;
*) echo "$2" ;;
esac
