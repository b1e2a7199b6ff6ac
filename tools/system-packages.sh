#!/bin/sh
# Installs the system packages for "run", "test" or "venv" when run as root on Debian.
# Anywhere else, it prints the command to run.
set -eu

[ "$(uname)" = Linux ] || exit 0

case "$1" in
    venv) wanted="python3-venv" ;;
    run) wanted="libegl1 libgl1 libgl1-mesa-dri fonts-dejavu-core" ;;
    test) wanted="libegl1 libgl1 libgl1-mesa-dri fonts-dejavu-core xvfb xdotool git glslang-tools" ;;
    *) echo "Usage: $0 run|test|venv" >&2; exit 2 ;;
esac

if ! command -v dpkg-query >/dev/null; then
    if ! PATH="$PATH:/sbin" ldconfig -p | grep -q 'libEGL\.so\.1' ||
        { [ "$1" = test ] && ! { command -v Xvfb && command -v xdotool && command -v glslangValidator; } >/dev/null; }; then
        echo "OpenGL, or Xvfb, xdotool and glslang for the tests, are missing. Install them:" >&2
        echo "  Fedora: sudo dnf install mesa-libEGL mesa-libGL mesa-dri-drivers xorg-x11-server-Xvfb xdotool glslang" >&2
        echo "  Arch:   sudo pacman -S mesa xorg-server-xvfb xdotool glslang" >&2
        exit 1
    fi
    exit 0
fi

missing=""
for package in $wanted; do
    dpkg-query -W -f '${db:Status-Abbrev}\n' "$package" 2>/dev/null | grep -q '^.i' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" != 0 ]; then
    echo "System packages are missing. Install them, then try again:" >&2
    echo "  sudo apt-get update && sudo apt-get install -y$missing" >&2
    exit 1
fi
echo "Installing$missing"
export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
# shellcheck disable=SC2086
apt-get install -y -qq --no-install-recommends $missing >/dev/null
