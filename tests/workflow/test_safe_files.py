"""eqpot loses no file of a user's, and takes none for a result."""

import pickle
import resource
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from PIL import Image

import eqpot
from eqpot import InputError, layout
from eqpot.cli import main
from eqpot.results.files import write_files
from eqpot.results.ownership import is_own
from eqpot.results.plots.case import plot_case
from tests.support import (
    EQPOT,
    GAUSSIAN,
    ROOT,
    UNIT_MASS,
    command,
    edit,
    jobs_run,
    pending,
    run_workflow,
    write_gaussian,
)

INVERT = "invert", "u.txt", "--mu", "1", "--energy", "5.5", "-o", "out"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_gaussian(tmp_path / "u.txt", rows=40)


@pytest.fixture(scope="module")
def plain():
    return eqpot.run_case(GAUSSIAN)


@pytest.fixture(scope="module")
def predicting():
    return eqpot.run_case(GAUSSIAN | {"predict": {}})


def contents(*folders):
    return {path: path.read_bytes() for folder in folders for path in folder.rglob("*") if path.is_file()}


@contextmanager
def unchanged(*folders):
    before = contents(*folders)
    yield
    assert contents(*folders) == before


def remove_records(folder):
    """As the releases up to 0.3.0 left it."""
    for record in list(folder.rglob(".eqpot")):
        shutil.rmtree(record)


def invert(*words):
    try:
        main(words or INVERT)
    except SystemExit as error:
        raise InputError(str(error)) from None


@pytest.fixture(params=["save", "invert"])
def write(request, plain):
    """Writes a result into out/."""
    return invert if request.param == "invert" else lambda: plain.save("out")


@pytest.mark.parametrize("recorded", [True, False])
def test_saving_again_spares_the_input_and_the_user_s_files(tmp_path, recorded):
    (out := tmp_path / "out").mkdir()
    pd.DataFrame(np.loadtxt("u.txt"), columns=["r", "u"]).to_csv(out / "wavefunction.csv", index=False)
    (out / "scan.csv").write_text("h,delta_percent\n1,2\n")
    np.save(out / "potential_samples.npy", np.ones((3, 3)))
    own = contents(out)
    result = eqpot.run_case(GAUSSIAN | {"state": {"file": "out/wavefunction.csv", "energy": 1.5}})
    result.save(out)
    if not recorded:
        remove_records(out)
    for save in eqpot.load(out).save, result.save:
        save(out)
        assert own.items() <= contents(out).items()
        assert not {path.name for path in own} & set(eqpot.load(out).files)


@pytest.mark.parametrize("name", ["potential.csv", "summary.json", "potential_errors.npz"])
@pytest.mark.parametrize("is_link", [False, True])
def test_a_user_s_file_in_the_way(tmp_path, write, name, is_link):
    (path := tmp_path / "out" / name).parent.mkdir()
    path.symlink_to("nowhere") if is_link else path.write_text("mine")
    with unchanged(tmp_path), pytest.raises(InputError, match=f"out/{name}, which eqpot did not write. Move"):
        write()


def test_an_edited_result_is_neither_replaced_nor_loaded(tmp_path, plain, write):
    plain.save("out")
    edit(tmp_path / "out/potential.csv", "True", "False")
    for act in write, lambda: eqpot.load("out"):
        with unchanged(tmp_path), pytest.raises(InputError, match=r"out/potential\.csv.* has been changed"):
            act()


def test_an_edited_result_that_is_not_in_the_way_becomes_the_user_s(tmp_path, predicting, write):
    predicting.save("out")
    (tmp_path / "out/predictions.csv").write_text("mine")
    write()
    assert (tmp_path / "out/predictions.csv").read_text() == "mine" and eqpot.load("out").predictions is None


@pytest.mark.parametrize(
    "spelling", ["out/potential.csv", "link/../out/potential.csv", "link/potential.csv", "V"]
)
def test_a_result_that_is_the_next_input(tmp_path, plain, spelling):
    plain.save("out")
    (tmp_path / "link").symlink_to("out")
    (tmp_path / "V").symlink_to("out/potential.csv")
    result = eqpot.run_case({"kinematics": UNIT_MASS, "potential": {"file": spelling}, "state": {"n": 0}})
    with unchanged(tmp_path):
        with pytest.raises(InputError, match=r"out/potential\.csv, which is an input"):
            pickle.loads(pickle.dumps(result)).save("out")
        with pytest.raises(InputError, match=r"out/potential\.csv, which is an input"):
            invert("invert", spelling, *INVERT[2:], "--columns", "r=1,u=2")


def test_a_sum_spares_the_folders_of_its_terms(tmp_path, plain):
    plain.save("out")
    total = eqpot.run_case({"combine": {"out": 2}})
    with unchanged(tmp_path), pytest.raises(InputError, match="is an input"):
        total.save("out")


@pytest.mark.parametrize("recorded", [True, False])
def test_the_command_and_save_replace_each_other_s_results_whole(tmp_path, predicting, recorded):
    predicting.save("out")
    if not recorded:
        remove_records(tmp_path)
    invert()
    result = eqpot.load("out")
    assert result.potential(1.0) == pytest.approx(4.5, abs=1e-3) and result.predictions is None
    if not recorded:
        remove_records(tmp_path)
    predicting.save("out")
    assert {path.name for path in tmp_path.glob("out/?*.*")} == set(predicting.files)


def test_a_folder_in_which_a_release_left_two_runs_is_refused(tmp_path, plain):
    plain.save("first")
    invert()
    shutil.copy("first/potential_draws.npz", "out")
    remove_records(tmp_path)
    with pytest.raises(InputError, match="of two runs"):
        eqpot.load("out")


@pytest.mark.parametrize("folder", ["format1/case", "format2/table", "format2/lattice"])
def test_saving_over_a_released_folder(tmp_path, plain, folder):
    shutil.copytree(ROOT / "tests" / folder, "out")
    plain.save("out")
    assert {path.name for path in tmp_path.glob("out/?*.*")} == {*plain.files, layout.DRAWS}


def test_init_spares_a_link_that_leads_nowhere(tmp_path):
    (tmp_path / "config.yaml").symlink_to("elsewhere.yaml")
    with pytest.raises(SystemExit, match="exists"):
        main(["init"])
    assert (tmp_path / "config.yaml").is_symlink()


def test_without_a_record_all_results_are_recognised(default_run, tmp_path):
    for part in "results", "figures":
        shutil.copytree(default_run / part, tmp_path / "copy" / part, ignore=shutil.ignore_patterns(".eqpot"))
    shutil.copytree(ROOT / "figures", tmp_path / "copy/clone", ignore=shutil.ignore_patterns(".*", "*[!g]"))
    assert [path for path in contents(tmp_path / "copy") if not is_own(path)] == []


def test_without_a_record_a_user_s_pictures_are_not(tmp_path):
    Figure().savefig("plot.png", dpi=250)
    Figure().savefig("plot.pdf")
    Image.new("RGBA", (9, 9)).save("drawn.png")
    assert not any(map(is_own, tmp_path.iterdir()))


@pytest.mark.parametrize(
    "name", ["figures/new.png", "results/logs/figure/new.log", "results/cases/table/predictions.csv"]
)
def test_the_workflow_stops_at_a_user_s_file(workdir, name):
    edit(
        workdir / "config.yaml",
        "figures:\n",
        "    predict: {}\nfigures:\n  new: {kind: potential, cases: [airy]}\n",
    )
    (workdir / name).write_text("mine")
    with unchanged(workdir / "results", workdir / "figures"):
        output = run_workflow(workdir, succeeds=False)
    assert output.splitlines()[-1].startswith(
        f"Error: The results would overwrite {name}, which eqpot did not"
    )
    assert len(output.splitlines()) < 5


@pytest.mark.parametrize("name", ["figures/plot.csv", "link.csv"])
def test_the_workflow_stops_at_an_input(workdir, name):
    (workdir / "link.csv").symlink_to("figures/plot.csv")
    shutil.copy(workdir / "u.txt", workdir / "figures/plot.csv")
    edit(workdir / "config.yaml", "u.txt", name)
    with unchanged(workdir / "results", workdir / "figures"):
        assert "figures/plot.csv, which is an input" in run_workflow(workdir, succeeds=False)


def test_the_workflow_keeps_an_edit_and_spares_other_files_when_a_case_fails(workdir):
    folder = workdir / "results/cases/table"
    for name in "scan.csv", "predictions.json", "potential.csv":
        (folder / name).write_text(f"my {name}")
    (workdir / "u.txt").write_text("no table")
    with unchanged(workdir / "results"):
        pending(workdir)
    output = run_workflow(workdir, succeeds=False)
    (copy,) = folder.glob("potential.edited-*.csv")
    assert output.count(f"A copy is kept as results/cases/table/{copy.name}") == 1
    assert {path.name: path.read_text() for path in folder.glob("?*.*")} == {
        "scan.csv": "my scan.csv",
        "predictions.json": "my predictions.json",
        copy.name: "my potential.csv",
    }
    write_gaussian(workdir / "u.txt")
    run_workflow(workdir)
    assert eqpot.load(folder).scan is None and (folder / "scan.csv").read_text() == "my scan.csv"


def test_a_run_of_one_stage_leaves_nothing_of_the_later_ones(workdir):
    edit(workdir / "config.yaml", "Omega: 0.2", "Omega: 0.3")
    run_workflow(workdir, "results/cases/airy/potential.csv")
    assert jobs_run(workdir) == {"state airy", "potential airy"}
    assert eqpot.load(workdir / "results/cases/airy").scan is None


@contextmanager
def files_up_to(size):
    """It stands for a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_full_disk_keeps_the_earlier_result(tmp_path, predicting, write):
    predicting.save("out")
    with unchanged(tmp_path), pytest.raises(InputError, match="written: File too large"), files_up_to(10_000):
        write()


def test_no_library_hides_a_full_disk(tmp_path):
    lattice = eqpot.load(ROOT / "tests/format2/lattice")
    with pytest.raises(OSError, match="File too large"), files_up_to(1000):
        write_files(tmp_path, {layout.SAMPLES: lattice.samples})
    with pytest.raises(OSError, match="File too large"), files_up_to(1000):
        plot_case("lattice", ROOT / "tests/format2/lattice", tmp_path / "plot.png")


def test_a_full_disk_is_no_bug_in_a_job(workdir):
    script = 'ulimit -f 200 && "$0" run --forcerun html_report'
    output = command(workdir, "sh", "-c", script, EQPOT, succeeds=False)
    assert "cannot be written: File too large" in output and "Please report" not in output
