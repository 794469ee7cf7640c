"""Generates a small dialect for the standard messages and fields that pymavlink does not know.

pymavlink is built from ArduPilot's copy of the message definitions, which has neither mission ids
nor events. `extensions.xml` defines those, and pymavlink's own generator turns it into a module
when this one is imported. So the generated code always matches the installed pymavlink. The codec
decodes these messages with `extensions`, and all others with the common dialect.
"""

import io
from contextlib import redirect_stdout
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pymavlink.generator import mavgen_python, mavparse

_DEFINITIONS = Path(__file__).with_suffix(".xml")


def _generate() -> Any:
    # The generator can only write to a file, and it prints its progress.
    with TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        path = Path(folder, "aoi_planner_dialect.py")
        mavgen_python.generate(
            str(path), [mavparse.MAVXML(str(_DEFINITIONS), mavparse.PROTOCOL_2_0)]
        )
        spec = spec_from_file_location(path.stem, path)
        assert spec and spec.loader
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
    return module


extensions: Any = _generate()
