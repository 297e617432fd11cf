# Sourced by the scripts beside it. `prepare NAME ARGUMENTS...` makes .venv if need be, and runs
# `pip install ARGUMENTS...` there, unless that was done for NAME since the requirements changed.
# Set PYTHON to choose the interpreter, and SIMCREW_VENV to put the environment elsewhere.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
venv=${SIMCREW_VENV:-$root/.venv}
# Modules are compiled when first imported, and the tests start hundreds of processes.
unset PYTHONDONTWRITEBYTECODE

prepare() {
  local stamp="$venv/installed-$1" wanted python=${PYTHON:-python3}
  shift
  if [ ! -x "$venv/bin/pip" ]; then
    if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
      echo "simcrew needs Python 3.11 or later; set PYTHON to one" >&2
      exit 1
    fi
    "$python" -m venv "$venv"
  fi
  wanted="$root $(cat "$root/pyproject.toml" "$root"/requirements-*.txt | cksum)"
  if [ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ]; then
    echo "Installing into $venv ..." >&2
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check --no-compile "$@" >&2
    echo "$wanted" >"$stamp"
  fi
}
