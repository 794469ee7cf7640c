# shellcheck shell=sh
# Puts the aoi-planner command on the PATH of a sourced colcon workspace.
_colcon_prepend_unique_value PATH "$COLCON_CURRENT_PREFIX/lib/aoi_planner"
