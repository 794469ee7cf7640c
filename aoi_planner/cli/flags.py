"""Command-line flags made from settings."""

from argparse import ArgumentTypeError, Namespace
from functools import partial
from typing import Any, TypeVar

from aoi_planner.patrol.setting import Setting, Settings, Value

Group = TypeVar("Group", bound=Settings)


def add_flags(parser: Any, group: type[Settings], skip: tuple[str, ...] = ()) -> None:
    """`parser` is a parser or one of its groups."""
    for name, definition in group.definitions().items():
        if definition.flag and isinstance(definition.default, bool):
            parser.add_argument(
                definition.flag, dest=name, action="store_true", help=definition.help
            )
        elif definition.flag and name not in skip:
            flag, metavar = definition.flag.split()
            choices = f": {', '.join(definition.choices)}" if definition.choices else ""
            default = definition.default
            shown = default if isinstance(default, str) else f"{default:g}"
            unless = f" (default {shown})" if shown not in ("", "nan") else ""
            parser.add_argument(
                flag,
                dest=name,
                metavar=metavar,
                type=partial(_parse, definition),
                default=default,
                help=f"{definition.help}{choices}{unless}",
            )


def settings_from(arguments: Namespace, group: type[Group]) -> Group:
    names = [name for name, definition in group.definitions().items() if definition.flag]
    names = [name for name in names if hasattr(arguments, name)]
    return group(**{name: getattr(arguments, name) for name in names})


def _parse(definition: Setting, text: str) -> Value:
    try:
        return definition.checked("", text if isinstance(definition.default, str) else float(text))
    except ValueError:
        raise ArgumentTypeError(f"must be {definition.allowed}, not {text!r}") from None
