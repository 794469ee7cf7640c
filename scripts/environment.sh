# shellcheck shell=bash
# Sourced by the scripts beside it. `use_environment EXTRAS` makes the project's virtual
# environment if need be, installs the package with those extras, and activates it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

fail() {
  echo "error: $*" >&2
  exit 2
}

# Prints a Python that the rclpy wheels are built for.
python_for_wheels() {
  local candidate
  for candidate in ${PYTHON:-python3 python3.13 python3.12 python3.11 python3.10}; do
    if "$candidate" -c 'import platform, sys
sys.exit(not ((3, 10) <= sys.version_info[:2] <= (3, 13) and platform.machine() == "x86_64"
              and sys.platform == "linux"))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  return 1
}

use_environment() {
  local extras=$1 python venv stamp options=() pins=()
  if [ -n "${ROS_DISTRO:-}" ]; then
    python=${PYTHON:-python3}
    "$python" -c 'import rclpy' 2>/dev/null ||
      fail "ROS 2 $ROS_DISTRO is sourced, but $python cannot import rclpy." \
        "Install ros-$ROS_DISTRO-ros-base, or set PYTHON to the interpreter that ROS was built for."
    # Each ROS has its own environment, which never gets the rclpy wheels.
    venv=$root/.venv-$ROS_DISTRO
    options=(--system-site-packages)
    # ROS's messages are built against this numpy, which the newest numba would have pip replace.
    pins=("numpy==$("$python" -c 'import numpy; print(numpy.__version__)')")
  else
    python=$(python_for_wheels) ||
      fail "no ROS 2 is sourced, and the rclpy wheels need x86-64 Linux with Python 3.10 to 3.13." \
        "Install ROS 2 (Humble or later) and source its setup.bash, or install such a Python." \
        "Planning and uploading need no ROS: pip install ."
    venv=$root/.venv
    extras=ros${extras:+,$extras}
  fi

  if [ ! -x "$venv/bin/pip" ]; then
    "$python" -m venv "${options[@]}" "$venv" >&2 ||
      fail "cannot make a virtual environment. On Debian and Ubuntu, install python3-venv."
    touch "$venv/COLCON_IGNORE"
  fi
  stamp=$venv/installed-$({ echo "$root $extras"; cat "$root/setup.py"; } | cksum | cut -d' ' -f1)
  if [ ! -e "$stamp" ]; then
    echo "Installing into ${venv#"$root"/} (once; this takes a minute or two)." >&2
    "$venv/bin/pip" install --editable "$root${extras:+[$extras]}" "${pins[@]}" \
      >"$venv/pip.log" 2>&1 ||
      { tail -n 20 "$venv/pip.log" >&2; fail "pip failed; its whole output is in $venv/pip.log."; }
    touch "$stamp"
  fi
  export VIRTUAL_ENV=$venv PATH=$venv/bin:$PATH
}
