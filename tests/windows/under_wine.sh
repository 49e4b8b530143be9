#!/bin/sh
# Runs Python for Windows under Wine, with this script's arguments. The first run sets it up in WINDOWS_DIR.
# It needs Debian's wine, wine64 and binutils, and micromamba. PYTHON is any Python 3.11 or later with pip.
set -eu

checkout=$(cd "$(dirname "$0")/../.." && pwd)
place=$(realpath -m "${WINDOWS_DIR:-$checkout/.windows}")
python=${PYTHON:-python3}

for program in wine micromamba ld; do
    command -v $program >/dev/null || { echo "$program is missing. See the top of $0." >&2; exit 2; }
done

export WINEPREFIX="$place/prefix" WINEDEBUG=-all
# Wine would offer to fetch .NET and a browser. NumPy aborts on Wine's own C runtime, so it gets Microsoft's.
export WINEDLLOVERRIDES="mscoree,mshtml=;ucrtbase=n,b"
mkdir -p "$place"

if [ ! -e "$place/.python-ready" ]; then
    wine winecfg -v win10
    wineserver --wait
    CONDA_OVERRIDE_WIN=10 micromamba create --yes --quiet --prefix "$place/python" --platform win-64 \
        --override-channels --channel conda-forge python=3.11
    # Wheels that were written in Rust need this library, which Debian's Wine lacks.
    printf 'LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$place/random.def"
    ld -m i386pep --shared -e 0 -o "$place/python/bcryptprimitives.dll" "$place/random.def"
    touch "$place/.python-ready"
fi

# pip reads the markers as this system's, so it would leave out colorama and tzdata.
"$python" - "$checkout/pyproject.toml" >"$place/wanted.txt" <<'END'
import sys, tomllib
project = tomllib.load(open(sys.argv[1], "rb"))["project"]
print(*project["dependencies"], *project["optional-dependencies"]["serve"], sep="\n")
print("colorama", "tzdata", "httpx", "hypothesis", "pytest", sep="\n")
END
if ! cmp -s "$place/wanted.txt" "$place/installed.txt"; then
    rm -rf "$place/packages"
    "$python" -m pip install --quiet --no-compile --target "$place/packages" --platform win_amd64 \
        --python-version 3.11 --only-binary=:all: --requirement "$place/wanted.txt"
    cp "$place/wanted.txt" "$place/installed.txt"
fi

# Wine's drive Z: is the root. Python fails to start on some of Wine's standard streams, but not on pipes.
export PYTHONPATH="Z:$checkout;Z:$place/packages" WINEPATH="Z:$place/python;Z:$place/python/Library/bin"
export NUMBA_CACHE_DIR="Z:$place/numba" OPENBLAS_NUM_THREADS=1
# Root may write anywhere, which would defeat the test of a folder that may only be read.
limited=
[ "$(id -u)" != 0 ] || limited="setpriv --bounding-set=-dac_override"
status=$(mktemp)
trap 'rm -f "$status"' EXIT
: | { $limited wine "$place/python/python.exe" "$@" 2>&1 && echo 0 >"$status" || echo $? >"$status"; } | cat
exit "$(cat "$status")"
