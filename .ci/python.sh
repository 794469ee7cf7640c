# shellcheck shell=bash
# `find_python 3.10` prints an interpreter of that version, from the PATH or from pyenv.
find_python() {
  local candidate
  for candidate in "python$1" "${PYENV_ROOT:-$HOME/.pyenv}/versions/$1".*/bin/python; do
    if "$candidate" -c '' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  echo "error: this check needs Python $1" >&2
  return 2
}
