"""Loading config.yaml."""

import json

import pytest

from eqpot import InputError
from eqpot.config.loading import load_config
from eqpot.config.schema import json_schema
from tests.support import ROOT

GOOD = """\
cases:
  one:
    model: oscillator
    parameters: {mu: 1e-3, Lambda: 1}
    state: {n: 0, l: 0}
    mesh: {points: 30, scale: paper}
figures:
  plot: {kind: potential, cases: [one]}
"""


def load(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "config.yaml"
    path.write_bytes(text.encode(encoding))
    return load_config(path)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_any_editor_s_file(tmp_path, encoding, ending):
    config = load(tmp_path, GOOD.replace("\n", ending), encoding)
    assert config.cases["one"].written["parameters"]["mu"] == 0.001 and not config.paper


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("mesh:", "mseh:", 6, "Did you mean 'mesh'"),
        ("points", "ponts", 6, "Did you mean 'points'"),
        ("oscillator", "oscilator", 3, "Did you mean 'oscillator'"),
        ("    mesh:", "    state: {n: 1}\n    mesh:", 6, "Duplicate key 'state', first given on line 5"),
        ("1e-3", "-1", 4, "Must be positive"),
        ("1e-3", ".nan", 4, "finite number"),
        ("n: 0", "n: 0.5", 5, "whole number"),
        ("  one:", "  ../one:", 2, "no safe file name"),
        ("  one:", "  a b:", 2, "as in 'a_b'"),
        ("[one]", "[onne]", 8, "Did you mean 'one'"),
        ("kind: potential", "kind: scan", 8, "has no `scan`"),
        ("    state", "\tstate", 5, "Not valid YAML"),
        ("oscillator", "!!python/name:os.system x", 3, "not allowed"),
        ("cases:\n  one", "__use_yte__: true\ncases:\n  one", 1, "Unknown key"),
    ],
)
def test_fault_gets_its_line_and_mend(tmp_path, old, new, line, words):
    with pytest.raises(InputError) as error:
        load(tmp_path, GOOD.replace(old, new))
    assert f"config.yaml, line {line}: " in str(error.value) and words in str(error.value)


def test_merges_and_names_as_they_were_typed(tmp_path):
    text = GOOD.replace("one:", "one: &one").replace("mesh:", "mesh: &mesh").partition("figures")[0]
    text += "  1.10:\n    <<: *one\n    <<: {description: 2026-01-02, model: coulomb}\n    state: {n: 2}\n"
    merged = load(tmp_path, text).cases["1.10"].written
    assert (merged["model"], merged["description"]) == ("oscillator", "2026-01-02")
    assert merged["state"] == [{"n": 2}] and merged["mesh"]["points"] == 30
    with pytest.raises(InputError, match=r"line 11: cases\.1\.10\.mesh\.scale"):
        load(tmp_path, text + "    mesh: {<<: *mesh, scale: -1}\n")


@pytest.mark.parametrize("text", ["a: &a [*a]", "a: &a {<<: *a}"])
def test_an_alias_that_repeats_itself(tmp_path, text):
    with pytest.raises(InputError, match="repeat itself"):
        load(tmp_path, text)


def test_too_many_cases(tmp_path):
    more = "".join(f"  c{k}: *one\n" for k in range(2000))
    with pytest.raises(InputError, match="the limit is 2000"):
        load(tmp_path, GOOD.replace("one:", "one: &one").replace("figures:", more + "figures:"))


def test_schema_file_has_every_key():
    # Its exact form depends on the version of pydantic, so only the keys are compared.
    def keys(schema):
        return {name: set(group["properties"]) for name, group in schema["$defs"].items()}

    stored = json.loads((ROOT / "workflow" / "config.schema.json").read_text())
    assert keys(stored) == keys(json_schema()), "docs/architecture.md says how to rewrite it"
