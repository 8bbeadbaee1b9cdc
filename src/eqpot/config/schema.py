"""Prints the JSON schema from which editors complete a config's keys."""

import json
import operator
from functools import reduce
from typing import Any

from eqpot.config.keys import CaseKeys
from eqpot.config.loading import ConfigKeys
from eqpot.sources.kinds import KINDS

AnyState: Any = reduce(operator.or_, (kind.schema for kind in KINDS))


class Case(CaseKeys):
    state: AnyState | list[AnyState] = None


class Config(ConfigKeys):
    cases: dict[str, Case]


def json_schema() -> dict[str, Any]:
    return Config.model_json_schema()


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
