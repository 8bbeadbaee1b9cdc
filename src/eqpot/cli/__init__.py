"""The `eqpot` command."""

import argparse
import gc
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from eqpot.cli import invert
from eqpot.errors import InputError, cannot_write
from eqpot.results.files import write_unrecorded


def _workflow_home() -> Path:
    """Return the folder of the Snakefile: inside an installed wheel, or the top of a checkout."""
    package = Path(__file__).parents[1]
    return package / "_bundle" if (package / "_bundle").is_dir() else package.parents[1]


def _init(folder: Path) -> None:
    target = folder / "config.yaml"
    if target.exists() or target.is_symlink():
        raise InputError(f"{target} exists, and was left as it is. Rename it, or name another folder.")
    write_unrecorded(target, (_workflow_home() / "config.yaml").read_bytes())
    print(f"Wrote {target}. Edit it if you wish, then use `eqpot run` in its folder.")


def _run(flags: Sequence[str]) -> None:
    # Snakemake would read a --configfile itself first, and fails on some that eqpot can read or explain.
    rest, configs, words = [], [], iter(flags)
    for word in words:
        flag, _, value = word.partition("=")
        if flag in ("--configfile", "--configfiles"):
            configs.append(value or next(words, ""))
        else:
            rest.append(word)
    if len(configs) > 1 or "" in configs:
        raise InputError("Give --configfile once, with one file.")
    chosen = [word for config in configs for word in ("--config", f"file={Path(config).absolute()}")]
    gc.disable()  # importing makes no garbage, and looking for it takes a fifth of the time
    from eqpot.pipeline.processes import is_dry_run, start_server

    if not is_dry_run():
        start_server()  # on another core, while this one imports Snakemake
    from snakemake.cli import main as snakemake

    gc.freeze()
    gc.enable()
    snakemake([*chosen, "--snakefile", str(_workflow_home() / "Snakefile"), *rest])


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eqpot", description="Find the local potential behind a bound state."
    )
    parser.add_argument("--version", action="version", version=f"eqpot {version('eqpot')}")
    commands = parser.add_subparsers(dest="command", required=True)
    summary = "write the default config.yaml; an existing one is never overwritten"
    init = commands.add_parser("init", help=summary, description=summary)
    init.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=Path(), help="default: here")
    summary = "run the workflow on this folder's config.yaml, or on the paper's cases if there is none"
    commands.add_parser(
        "run",
        help=summary,
        description=summary,
        usage="eqpot run [TARGET ...] [snakemake flags]",
        epilog="A target is the name of a case, sweep or figure, or `cases`, `figures` or `claims`. "
        "Useful flags: --configfile FILE, --cores N, --dry-run, --verbose, --unlock, "
        "--workflow-profile slurm.",
    )
    invert.add_parser(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may know ASCII alone
    try:
        if words[:1] == ["run"] and not {"-h", "--help"} & set(words):
            _run(words[1:])
        options = _parser().parse_args(invert.with_values_attached(words))
        if options.command == "init":
            _init(options.folder)
        else:
            invert.run(options)
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {cannot_write(error, error.filename or 'The output')}")
    except KeyboardInterrupt:
        sys.exit(130)
