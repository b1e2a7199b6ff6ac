#!/bin/sh
# Installs the system packages for "run", "test", "wine" or "venv" when run as root on Debian.
# Anywhere else, it prints the command to run.
set -eu

[ "$(uname)" = Linux ] || exit 0

opengl="libegl1 libgl1 libgl1-mesa-dri fonts-dejavu-core"
programs=""
case "$1" in
    venv) wanted="python3-venv" ;;
    run) wanted="$opengl" ;;
    test)
        # Vulkan is for Zink, and Weston for Wayland.
        wanted="$opengl xvfb xdotool git glslang-tools libvulkan1 mesa-vulkan-drivers weston"
        wanted="$wanted fonts-droid-fallback mapproxy cgi-mapserver"
        programs="Xvfb xdotool glslangValidator weston mapproxy-util mapserv"
        fedora="xorg-x11-server-Xvfb xdotool glslang vulkan-loader mesa-vulkan-drivers weston"
        arch="xorg-server-xvfb xdotool glslang vulkan-icd-loader vulkan-swrast weston"
        ;;
    wine)
        wanted="$opengl xvfb xauth xdotool wine wine64"
        programs="xvfb-run xdotool wine"
        fedora="xorg-x11-server-Xvfb xdotool wine"
        arch="xorg-server-xvfb xdotool wine"
        ;;
    *) echo "Usage: $0 run|test|wine|venv" >&2; exit 2 ;;
esac

if ! command -v dpkg-query >/dev/null; then
    missing=""
    PATH="$PATH:/sbin" ldconfig -p | grep -q 'libEGL\.so\.1' || missing=" OpenGL"
    for program in $programs; do
        command -v "$program" >/dev/null || missing="$missing $program"
    done
    [ -n "$missing" ] || exit 0
    echo "These are missing:$missing. Install them:" >&2
    echo "  Fedora: sudo dnf install mesa-libEGL mesa-libGL mesa-dri-drivers ${fedora:-}" >&2
    echo "  Arch:   sudo pacman -S mesa ${arch:-}" >&2
    exit 1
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
