"""`--logger eqpot`: a few lines of progress, in place of Snakemake's account of each job. Its log keeps that.

The Snakefile speaks to it through Snakemake's logger, with the `extra` fields that are named here.
"""

import logging
import sys
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from eqpot.errors import suggest
from eqpot.pipeline.places import RECORDS, unwritable

CLOSING = {"eqpot_closing": True}  # the last words of a run; Snakemake's own would only repeat them
_PROGRESS_LINES = 20
_OF_FAILED_JOBS = LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR


def introduction(targets: list[str], folders: list[Path]) -> dict[str, Any]:
    """Return what the console needs to explain a mistyped target, or a disk that takes no more."""
    return {"eqpot_targets": targets, "eqpot_folders": folders}


class Console(LogHandlerBase):
    writes_to_stream, writes_to_file = True, False
    has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        asked = self.common_settings
        self._in_full = (
            asked.dryrun or asked.verbose or asked.debug_dag or asked.printshellcmds or asked.show_failed_logs
        )
        self._targets: list[str] = []
        self._folders = [RECORDS]
        self._names: dict[int, str] = {}  # by job id
        self._latest = ""
        self._running = self._has_news = self._job_failed = self._ended = False
        logging.raiseExceptions = False  # or each line that a full disk cannot take prints a traceback

    def filter(self, record: logging.LogRecord) -> bool:
        """Let the closing lines through, even with --quiet."""
        return any(field.startswith("eqpot_") for field in vars(record)) or bool(super().filter(record))

    def emit(self, record: logging.LogRecord) -> None:
        fields = vars(record)
        if "eqpot_targets" in fields:
            self._targets, self._folders = fields["eqpot_targets"], [RECORDS, *fields["eqpot_folders"]]
        elif "eqpot_closing" in fields:
            self._end(record.getMessage())
        elif fields.get("exception") == "MissingRuleException" and (target := _target_in(record)):
            self._end(f"Error: {self._no_such_target(target)}")
        elif self._in_full or (not self._ended and self._is_shown(record)):
            self._pass_on(record)

    def close(self) -> None:
        if self._running and not (self._has_news or self.common_settings.quiet):
            self._has_news = True
            self._say("Nothing to be done: all results are up to date.")
        super().close()

    def _say(self, text: str) -> None:
        print(text, file=sys.stdout if self.common_settings.stdout else sys.stderr, flush=True)

    def _pass_on(self, record: logging.LogRecord) -> None:
        """Print a record in Snakemake's own words, if it has any."""
        if (text := self.format(record)) not in ("", "None", None):
            self._say(f"\n{text}" if getattr(record, "event", None) == LogEvent.JOB_INFO else text)

    def _end(self, text: str) -> None:
        if not self._ended:
            self._ended = self._has_news = True
            self._say(f"\n{text}")

    def _no_such_target(self, target: str) -> str:
        if "/" in target:
            return f"This config makes no file {target}. Ask for a case by its name to get all its files."
        return f"There is no case, sweep, figure or rule '{target}'. {suggest(target, self._targets)}"

    def _is_shown(self, record: logging.LogRecord) -> bool:
        event = getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED:  # --lint, --report and the like never get here
            self._running = True
        elif not self._running:
            return True
        elif record.levelno >= logging.WARNING:
            self._has_news |= record.levelno >= logging.ERROR
            return self._is_not_explained_later(record, event)
        elif not self.common_settings.quiet:
            self._show_progress(event, vars(record))
        return False

    def _show_progress(self, event: LogEvent | None, fields: dict[str, Any]) -> None:
        if event == LogEvent.RUN_INFO and "stats" in fields:
            self._has_news = True
            self._say(f"Jobs to run: {fields['stats']['total']}.")
        elif event == LogEvent.JOB_INFO:
            self._names[fields["jobid"]] = " ".join([fields["rule_name"], *fields["wildcards"].values()])
        elif event == LogEvent.JOB_FINISHED:
            self._latest = self._names.get(fields["job_id"], "")
        elif event == LogEvent.PROGRESS:
            done, total = fields["done"], fields["total"]
            if done * _PROGRESS_LINES // total > (done - 1) * _PROGRESS_LINES // total:
                self._say(f"[{done:>{len(str(total))}}/{total}] {self._latest}")

    def _is_not_explained_later(self, record: logging.LogRecord, event: LogEvent | None) -> bool:
        """Whether to show a complaint.

        The closing lines explain a failed job, so its tracebacks are left out.
        """
        if reason := unwritable(self._folders):
            self._end(f"Error: {reason}")
            return False
        of_a_job = event in _OF_FAILED_JOBS or getattr(record, "exception", None) == "RuleException"
        self._job_failed |= of_a_job
        return not (of_a_job or (self._job_failed and event is None))


def _target_in(complaint: logging.LogRecord) -> str | None:
    """Return the word of the command line that Snakemake found no rule for."""
    words = complaint.getMessage().split()
    return next((word for word in reversed(sys.argv[1:]) if word in words), None)
