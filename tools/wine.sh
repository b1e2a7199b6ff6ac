#!/bin/sh
# Installs the package and its Windows wheels into Windows' Python, and tests it under Wine.
# Usage: wine.sh HOST_PYTHON STACKS [PYTEST_ARGUMENT...], from the root. `make test-wine` calls it.
set -eu

host="$1" stacks="$2"
shift 2
site="$stacks/windows/Lib/site-packages"

install() {
    "$host" -m pip install --quiet --disable-pip-version-check --no-compile --upgrade \
        --platform win_amd64 --python-version 3.11 --only-binary=:all: --target "$site" "$@"
}

rm -rf "$stacks/wheel"
"$host" -m build --wheel --no-isolation --outdir "$stacks/wheel" . >/dev/null
wheel="$(echo "$stacks"/wheel/*.whl)"
if cat pyproject.toml "$0" | cmp -s - "$site/installed-from"; then
    install --no-deps "$wheel"
else
    # pip reads markers for the host, so what only Windows needs is named here.
    install "$wheel[video]" psutil colorama tzdata pip pytest hypothesis pyproj scipy xarray \
        astropy pyogrio
    cat pyproject.toml "$0" >"$site/installed-from"
fi

export WINEPREFIX="$stacks/wine" WINEDEBUG=-all
# Wine's own C runtime lacks functions that NumPy calls. It needs no .NET, browser or menu entries.
export WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe=d"
export OPENBLAS_NUM_THREADS=1 LC_ALL=C.UTF-8
unset PYTHONPATH PYTHONDONTWRITEBYTECODE WAYLAND_DISPLAY
[ -z "${EKM_SAMPLE_DATA:-}" ] || export EKM_SAMPLE_DATA="Z:$EKM_SAMPLE_DATA"
# shellcheck disable=SC2046
[ $# -gt 0 ] || set -- $(sed 's/#.*//' tests/platforms/on_windows.txt)

# The first program with a window starts Wine's desktop, which would keep a test's pipe open.
start="import ctypes, pytest; ctypes.windll.user32.GetDesktopWindow(); exit(pytest.main())"

# Wine 8 claims to be Windows 7 but has the pipes of later versions, which hangs a process pool.
# Python needs pipes for its streams. Wine's server outlives it, and must go before the display.
# shellcheck disable=SC2016
xvfb-run --auto-servernum --server-args="-screen 0 800x600x24" bash -o pipefail -c '
    trap "wineserver --kill" EXIT
    wine winecfg -v win10
    : | wine "$@" 2>&1 | cat
' wine "$stacks/windows/python.exe" -c "$start" -p no:cacheprovider -m "not thorough" "$@"
