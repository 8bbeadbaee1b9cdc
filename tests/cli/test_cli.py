"""`eqpot init` and `eqpot invert`."""

import numpy as np
import pandas as pd
import pytest

from eqpot.cli import main
from tests.support import ROOT, gaussian


@pytest.fixture(autouse=True)
def _table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    r = np.arange(1, 41) / 10
    u = gaussian(r) + 1e-3 * np.random.default_rng(0).standard_normal(40)
    np.savetxt("$a^$ b.dat", np.column_stack([r, u, np.full(40, 1e-3)]))


INVERT = "invert", "$a^$ b.dat", "--energy", "-5e-1"
READABLE = "--mu", "1", "--columns", "r=1,u=2,error=3"


def test_init_never_overwrites(tmp_path):
    main(["init", "new"])
    assert (tmp_path / "new/config.yaml").read_bytes() == (ROOT / "config.yaml").read_bytes()
    (tmp_path / "new/config.yaml").write_text("mine")
    with pytest.raises(SystemExit, match="exists"):
        main(["init", "new"])
    assert (tmp_path / "new/config.yaml").read_text() == "mine"


def test_invert(tmp_path, capsys):
    main([*INVERT, *READABLE, "--fit", "-c+a*r^2", "--start", "a=1,c=1", "-o", "out"])
    table = pd.read_csv("out/potential.csv").query("trusted")
    assert len(table) > 25 and ((table.V - (table.r**2 / 2 - 2)).abs() < 3 * table.V_err).all()
    assert (tmp_path / "out/potential.png").read_bytes().startswith(b"\x89PNG")
    printed = capsys.readouterr().out
    assert "Read lines 1 to 40" in printed and "consistent with this form" in printed


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--mu", "1"], "`--columns r=1,u=2`"),
        (["--mu", "-1", *READABLE[2:]], "--mu: Must be positive"),
        (READABLE[2:], "mu, or m1 and m2"),
        ([*READABLE, "--fit", "a*r"], "--fit needs --start"),
        ([*READABLE, "--units", "Mev", "fm"], "Did you mean 'MeV'"),
        ([*READABLE, "--covariance", "none.txt"], "--covariance: none.txt is not a file"),
    ],
)
def test_mistakes_name_the_flag(tmp_path, flags, words):
    with pytest.raises(SystemExit) as error:
        main([*INVERT, *flags])
    assert words in str(error.value) and len(list(tmp_path.iterdir())) == 1


def test_long_work_shows_progress_on_a_terminal_only(capsys, monkeypatch):
    for terminal in False, True:
        monkeypatch.setattr("sys.stderr.isatty", lambda terminal=terminal: terminal)
        monkeypatch.setattr("eqpot.progress.DELAY", 0)
        main([*INVERT, *READABLE])
        assert ("fitting" in capsys.readouterr().err) == terminal


def test_invert_never_overwrites_its_input(tmp_path):
    (tmp_path / "$a^$ b.dat").rename("potential.csv")
    with pytest.raises(SystemExit, match="would overwrite"):
        main(["invert", "potential.csv", "--energy", "1", *READABLE, "-o", "."])
