"""Turns the fields of a settings class into flags, so that each setting is declared once."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from rtmci.settings import Checked

_REPEATED = ("model", "markers")


def with_flags(
    settings: type[Checked], only: Iterable[str] | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Decorate a command that takes `**given`. It then gets just the settings whose flags were passed."""
    wanted = set(settings.model_fields if only is None else only)
    fields = {name: f for name, f in settings.model_fields.items() if name in wanted and f.json_schema_extra}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            command(**{k: v for k, v in arguments.items() if k not in fields or v not in (None, [])})

        own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
        parameters = own + [_parameter(name, field) for name, field in fields.items()]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapper

    return decorate


def _parameter(name: str, field: Any) -> inspect.Parameter:
    """Values stay text here. The settings class parses them, and words the errors as it does for a file."""
    flag, extra = name.replace("_", "-"), field.json_schema_extra
    is_switch = field.annotation is bool
    default = field.default if isinstance(field.default, tuple) else (field.default,)
    shown = ",".join(f"{v:g}" if isinstance(v, float) else str(v) for v in default if v is not None)
    option = typer.Option(
        f"--{flag}/--no-{flag}" if is_switch else f"--{flag}",
        help=field.description + (" May be repeated." if name in _REPEATED else ""),
        metavar=extra["metavar"] or None,
        rich_help_panel=extra["group"],
        show_default=False if is_switch or not shown else shown,
    )
    kind = bool | None if is_switch else list[str] | None if name in _REPEATED else str | None
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )
