"""Snakemake finds `--logger eqpot` by this package's name."""

from eqpot.pipeline.console import Console as LogHandler

__all__ = ["LogHandler"]
