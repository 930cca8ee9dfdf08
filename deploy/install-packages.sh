# Sourced by the scripts that install tools.
# shellcheck shell=sh

# Usage: install_packages "The tests need" " PACKAGE PACKAGE". An empty list does nothing.
install_packages() {
    [ -n "$2" ] || return 0
    if ! command -v apt-get >/dev/null; then
        echo "$1 these; install them and try again:$2" >&2
        exit 1
    fi
    sudo=
    [ "$(id -u)" = 0 ] || sudo=sudo
    echo "$1:$2. Installing them with ${sudo:+sudo }apt-get."
    for package in $2; do
        case $package in
        mosquitto | postgresql) echo "Debian also starts $package as a service, which is not used." ;;
        esac
    done
    $sudo apt-get update -qq
    # shellcheck disable=SC2086
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $2
}
