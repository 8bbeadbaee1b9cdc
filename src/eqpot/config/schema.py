"""Prints the JSON schema from which editors complete a config's keys."""

import json
from typing import Any

from eqpot.config.keys import CaseKeys
from eqpot.config.loading import ConfigKeys


class Config(ConfigKeys):
    cases: dict[str, CaseKeys]


def json_schema() -> dict[str, Any]:
    return Config.model_json_schema()


if __name__ == "__main__":
    print(json.dumps(json_schema(), indent=1))
