"""A few lines of progress on the screen, in place of Snakemake's account of each job. Its log keeps that."""

import logging
import sys
from pathlib import Path
from typing import Any

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake_interface_logger_plugins.common import LogEvent

from eqpot.errors import suggest
from eqpot.pipeline.places import unwritable

_PROGRESS_LINES = 20
_OF_FAILED_JOBS = LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR


class Console(logging.Filter):
    def __init__(self, workflow: Any, folders: list[Path]) -> None:
        super().__init__()
        self._workflow, self._folders = workflow, folders
        self._names: dict[int, str] = {}  # by job id
        self._latest = ""
        self._running = self._job_failed = self._closed = False
        asked = workflow.output_settings
        self._in_full = (
            asked.dryrun or asked.verbose or asked.debug_dag or asked.printshellcmds or asked.show_failed_logs
        )
        for handler in logging.getLogger("snakemake.logging").handlers:
            if handler.name == "DefaultStreamHandler":
                handler.filters.insert(0, self)
        logging.raiseExceptions = False  # or each line that a full disk cannot take prints a traceback

    def say(self, *lines: str) -> None:
        print(*lines, sep="\n", file=sys.stderr)

    def close(self, lines: list[str]) -> None:
        """The last words. Snakemake's own would only repeat them."""
        if not self._closed:
            self._closed = True
            self.say("", *lines)

    def filter(self, record: logging.LogRecord) -> bool:
        event = getattr(record, "event", None)
        if getattr(record, "exception", None) == "MissingRuleException":
            self.close([f"Error: {self._no_such_target(record.getMessage())}"])
            return False
        if self._in_full:
            return True
        if self._closed:
            return False
        if event == LogEvent.WORKFLOW_STARTED:  # --lint, --report and the like never get here
            self._running = True
        elif not self._running:
            return True
        elif record.levelno >= logging.WARNING:
            return self._is_news(record, event)
        elif not self._workflow.output_settings.quiet:
            self._show_progress(event, vars(record))
        return record.msg == NOTHING_TO_BE_DONE_MSG

    def _no_such_target(self, complaint: str) -> str:
        target = complaint.partition("No rule to produce ")[2].rpartition(" (if you use")[0]
        if "/" in target:
            return f"This config makes no file {target}. Ask for a case by its name to get all its files."
        names = [rule.name for rule in self._workflow.rules if not rule.has_wildcards()]
        return f"There is no case, sweep, figure or rule '{target}'. {suggest(target, names)}"

    def _show_progress(self, event: LogEvent | None, fields: dict[str, Any]) -> None:
        if event == LogEvent.RUN_INFO and "stats" in fields:
            self.say(f"Jobs to run: {len(self._workflow.dag)}.")
        elif event == LogEvent.JOB_INFO:
            self._names[fields["jobid"]] = " ".join([fields["rule_name"], *fields["wildcards"].values()])
        elif event == LogEvent.JOB_FINISHED:
            self._latest = self._names.get(fields["job_id"], "")
        elif event == LogEvent.PROGRESS:
            done, total = fields["done"], fields["total"]
            if done * _PROGRESS_LINES // total > (done - 1) * _PROGRESS_LINES // total:
                self.say(f"[{done:>{len(str(total))}}/{total}] {self._latest}")

    def _is_news(self, record: logging.LogRecord, event: LogEvent | None) -> bool:
        """A failed job is explained at the end, so Snakemake's tracebacks and advice about it are not."""
        if reason := unwritable(self._folders):
            self.close([f"Error: {reason}"])
            return False
        of_a_job = event in _OF_FAILED_JOBS or getattr(record, "exception", None) == "RuleException"
        self._job_failed |= of_a_job
        return not (of_a_job or (self._job_failed and event is None))
