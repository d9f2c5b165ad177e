"""The `seisdepth` command.

Each public module here is one subcommand, named after the module, and defines `command`. Those
modules import the library inside their functions, so that `--help` loads nothing heavy.
"""

import atexit
import gc
import importlib
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from seisdepth import __version__
from seisdepth.cli._shared import in_flags
from seisdepth.errors import InputError, SeisdepthError, SeisdepthWarning
from seisdepth.io.stored import guarding


class _Guarded(click.Command):
    """A command that cannot write over any file that its arguments name, nor a table beside one."""

    def invoke(self, ctx: click.Context) -> Any:
        given = {name: v for name, v in ctx.params.items() if name not in ("out", "worksheet")}
        values = (
            v for each in given.values() for v in (each if isinstance(each, tuple) else [each])
        )
        inputs = [value for value in values if isinstance(value, str | Path)]
        with guarding(inputs, out) if (out := ctx.params.get("out")) else nullcontext():
            try:
                return super().invoke(ctx)
            except SeisdepthError as error:
                raise InputError(in_flags(str(error))) from error


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name.replace("_", "-") for name in modules if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command = importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        command.__class__ = _Guarded
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="seisdepth")
def _seisdepth() -> None:
    """How deep do earthquakes break? Start with `seisdepth demo`."""


def _tell(kind: str, message: object) -> None:
    click.echo(f"{kind}: {' '.join(in_flags(str(message)).split())}", err=True)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0 for an answer, 2 for bad input."""
    if arguments is None:  # the process is ours, and sweeping what imports make costs 0.4 s
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    told: set[str] = set()

    def show_once(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in told:
            told.add(str(message))
            _tell("warning", message)

    with warnings.catch_warnings():
        if not sys.warnoptions:
            warnings.simplefilter("ignore")  # what our dependencies say is meant for programmers
        warnings.simplefilter("default", SeisdepthWarning)
        warnings.showwarning = show_once
        try:
            return _seisdepth.main(arguments, "seisdepth", standalone_mode=False) or 0
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            return 0
        except click.ClickException as error:
            _tell("error", error.format_message())
        except SeisdepthError as error:
            _tell("error", error)
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            _tell("error", f"{where}{error.strerror or error}. Check the path and the free space.")
        except MemoryError as error:
            need = f" ({error})" if str(error) else ""
            _tell("error", f"Memory ran out{need}. Give less input at a time, or fewer --workers.")
        except click.Abort:
            return 130
    return 2
