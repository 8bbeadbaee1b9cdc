"""Prints the JSON schema from which editors complete a config's keys."""

import json
import operator
from functools import reduce
from typing import Any

from eqpot.config.keys import CaseKeys
from eqpot.config.loading import ConfigKeys
from eqpot.sources.kinds import KINDS

AnyState: Any = reduce(operator.or_, (kind.schema for kind in KINDS))


class CaseSchema(CaseKeys):
    state: AnyState | list[AnyState] = None


class ConfigSchema(ConfigKeys):
    cases: dict[str, CaseSchema]


def json_schema() -> dict[str, Any]:
    return ConfigSchema.model_json_schema()


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
