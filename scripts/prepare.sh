#!/bin/sh
# Makes .venv, and installs Pango where it is missing or prints the command that does.
set -eu
python=$1

# Arguments: what is missing, then its Debian packages. Other systems' names are in $elsewhere.
need() {
    what=$1
    shift
    if command -v apt-get >/dev/null; then
        as_root=""
        [ "$(id -u)" = 0 ] || as_root="sudo -n"
        if $as_root true 2>/dev/null && $as_root apt-get update -qq &&
            $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"; then
            return
        fi
        elsewhere="sudo apt-get update && sudo apt-get install $*"
    fi
    echo "$what is missing. Run this, then make again: $elsewhere" >&2
    exit 1
}

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "poolgate needs Python 3.11 or later. Name one: make PYTHON=python3.12" >&2
    exit 1
fi

if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
    elsewhere="install your system's package for Python's venv module"
    "$python" -c 'import ensurepip' 2>/dev/null || need "Python's venv module" python3-venv
    "$python" -m venv .venv
fi

if ! .venv/bin/python -c 'import ctypes.util, sys; sys.exit(not ctypes.util.find_library("pangoft2-1.0"))'; then
    if command -v brew >/dev/null; then
        brew list pango >/dev/null 2>&1 || brew install pango
    else
        elsewhere="sudo dnf install pango"
        need "Pango, which lays out the reports," libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0
    fi
fi
