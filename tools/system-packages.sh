#!/bin/sh
# Installs the given Debian packages where that needs no password, and otherwise says what to install.
[ "$(uname)" = Linux ] || exit 0
if ! command -v dpkg-query >/dev/null; then
    echo "If the windows do not open, install your system's equivalents of: $*"
    exit 0
fi
missing=
for package in "$@"; do
    dpkg-query -W -f '${Status}\n' "$package" "${package}t64" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0
[ "$(id -u)" = 0 ] && sudo= || sudo="sudo -n"
# shellcheck disable=SC2086
{ $sudo apt-get update -qq; $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing; } >/dev/null 2>&1 ||
    echo "Some system packages are missing. Install them with: sudo apt-get install$missing"
