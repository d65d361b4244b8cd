"""`transitfit3 batch`, with real worker processes."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from fits import PLANET, cadences, observed, transit

from transitfit3 import InputError, LimbDarkening
from transitfit3.cli import main
from transitfit3.config.document import Document
from transitfit3.studies import targets, workers
from transitfit3.theory.tables import grid_for

KOI = """# From the NASA Exoplanet Archive
kepid,kepoi_name,kepler_name,koi_period,koi_time0bk,koi_duration,koi_steff,koi_steff_err1,koi_steff_err2,koi_slogg,koi_smet
10666592,K00002.01,"Kepler-2 b",2.204735417,121.3585417,3.88,6440,76,-84,4.019,0.14
11442793,K00351.01,Kepler-90 h,331.5973,140.4989,14.4,5970,,,4.3,
11442793,K00351.02,,210.6014,147.0569,12.0,5970,,,4.3,
757450,K00889.01,,,135.0,2.1,5332,,,4.5,0
"""


def survey(folder, stars, darker=0.0):
    """A template and a table of stars whose h′₁ is off the model atmosphere's by a known amount."""
    rows, times = ["name,period,t0,teff,logg,feh"], cadences(3, reach=0.2)
    for star, teff in enumerate(np.linspace(5200, 6300, stars)):
        c = np.array(
            [*grid_for("kepler").profile([teff, 4.4, 0], "four-parameter").coefficients.values()]
        )
        c[1] += 3 * darker
        curve = observed(times, transit(times, b=0.2, c=c, minutes=3), 3e-5, star)["data"]
        Table(curve, names=["BJD_TDB", "flux", "error"]).write(folder / f"s{star}.csv")
        rows.append(f"s{star},{PLANET['period']},{PLANET['t0']},{teff},4.4,0")
    (folder / "stars.csv").write_text("\n".join(rows) + "\n")
    (folder / "template.yaml").write_text("lightcurves:\n- {path: '{name}.csv', band: kepler}\n")
    return [
        "batch",
        str(folder / "template.yaml"),
        "--targets",
        str(folder / "stars.csv"),
        "--output",
        str(folder / "out"),
    ]


def test_koi_columns_work_as_they_are(tmp_path):
    (tmp_path / "koi.csv").write_text(KOI)
    one, two, bad = targets.from_table(
        Document({"lightcurves": [{"cadence": "short"}], "planets": PLANET}), tmp_path / "koi.csv"
    )
    assert one.source.data["lightcurves"] == [{"cadence": "short", "target": "KIC 10666592"}]
    assert one.source.data["star"] == {"teff": {"normal": [6440, 80]}, "logg": 4.019, "feh": 0.14}
    expected = {
        "name": "K00002.01",
        "period": 2.204735417,
        "t0": 2454954.3585417,
        "duration": 3.88 / 24,
    }
    assert one.source.data["planets"] == [pytest.approx(expected, abs=1e-8)]
    assert two.planets == ["K00351.01", "K00351.02"]
    assert "K00889.01 has no period" in bad.fault
    by_path = targets.from_table(
        Document({"lightcurves": "kplr{kepid:09d}-*.fits"}), tmp_path / "koi.csv"
    )
    assert by_path[0].source.data["lightcurves"] == ["kplr010666592-*.fits"]
    (tmp_path / "koi.csv").write_text("name,per,t0\na,1,2\n")
    with pytest.raises(InputError, match="no column 'period'"):
        targets.from_table(Document({}), tmp_path / "koi.csv")


def test_a_job_that_kills_its_worker_stops_no_other(tmp_path):
    marker = str(tmp_path / "tried")
    once = f"import os\nif not os.path.exists({marker!r}): os.mkdir({marker!r}); os._exit(1)"
    outcomes = dict(workers.map_locally(exec, [once, "import os; os._exit(1)", "1 / 0", "pass"], 2))
    assert [type(outcomes[n]) for n in range(4)] == [
        type(None),
        RuntimeError,
        ZeroDivisionError,
        type(None),
    ]


@pytest.mark.slow
def test_the_table_keeps_earlier_targets_and_finished_results(tmp_path, monkeypatch, capsys):
    def here(function, jobs, workers):
        for number, job in enumerate(jobs):
            try:
                yield number, function(job)
            except InputError as error:
                yield number, error

    def run(stars, *flags):
        (tmp_path / "stars.csv").write_text("\n".join([header, *(rows[n] for n in stars)]))
        return main([*command, *flags]), Table.read(tmp_path / "out/batch.ecsv")

    monkeypatch.setattr(workers, "map_locally", here)
    command = survey(tmp_path, 4, darker=0.015)
    header, *rows = (tmp_path / "stars.csv").read_text().splitlines()
    rows.append(rows[0].replace("s0", "absent"))
    status, first = run([0, 1, 4])
    assert (status, list(first["status"])) == (2, ["ok", "ok", "failed"])
    status, table = run([2, 3, 0])
    assert (status, list(table["star"])) == (0, ["s0", "s1", "absent", "s2", "s3"])
    assert table[:2].pformat(max_width=-1) == first[:2].pformat(max_width=-1)
    assert table.meta["offsets"]["stars"] == 4
    assert "\r" not in capsys.readouterr().err

    (tmp_path / "s1.csv").unlink()
    for folders in (4, 3):  # from the star's folder, and then from the table alone
        status, kept = run([1], "--overwrite")
        assert (status, kept.meta["offsets"]) == (2, table.meta["offsets"])
        assert kept.meta["offsets_by_band_and_table"][0]["stars"] == folders
        assert list(kept["status"]) == list(table["status"])
        assert kept["reason"][1].count("the latest run failed") == 1
        assert "s1: failed" in capsys.readouterr().err
        shutil.rmtree(tmp_path / "out/s1", ignore_errors=True)
    page = (tmp_path / "out/batch.html").read_text(encoding="utf-8")
    assert all(f">s{n}</" in page for n in range(4))
    assert "the latest run failed" in page

    shutil.copy(tmp_path / "s3.csv", tmp_path / "s0.csv")
    status, again = run([0], "--overwrite")
    assert (status, list(again["star"])) == (0, list(table["star"]))
    assert again["h1_prime"][0] != table["h1_prime"][0]
    (tmp_path / "out/batch.ecsv").write_text("damaged")
    assert main(command) == 2
    assert "its targets cannot be kept" in capsys.readouterr().err


@pytest.mark.slow
def test_an_injected_offset_is_recovered_and_a_second_run_does_only_what_is_left(tmp_path):
    command = survey(tmp_path, 6, darker=0.015)
    assert LimbDarkening(0.045, 0, 0).h1_prime == pytest.approx(1 - 0.015)
    (tmp_path / "s5.csv").rename(tmp_path / "away")
    assert main(command) == 2
    table = Table.read(tmp_path / "out/batch.ecsv")
    assert list(table["status"]) == ["ok"] * 5 + ["failed"]
    assert "No file matches" in table["reason"][5]
    stamps = {path: path.stat().st_mtime for path in tmp_path.glob("out/*/chain.h5")}
    (tmp_path / "away").rename(tmp_path / "s5.csv")
    assert main(command) == 0
    (tmp_path / "template.yaml").write_text("lightcurve: typo.csv")
    offsets = Table.read(tmp_path / "out/batch.ecsv").meta["offsets"]
    assert main([*command, "--overwrite"]) == 2
    assert stamps == {path: path.stat().st_mtime for path in stamps}
    assert offsets["stars"] == 6
    assert offsets["h1_prime"]["mean"]["median"] == pytest.approx(-0.015, abs=0.004)
    assert offsets["h2_prime"]["mean"]["median"] == pytest.approx(0.015, abs=0.008)


@pytest.mark.slow
def test_a_dask_worker_is_killed_mid_fit(tmp_path):
    psutil = pytest.importorskip("psutil")
    pytest.importorskip("distributed")
    card, command = tmp_path / "scheduler.json", survey(tmp_path, 3)
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        card,
    ]

    def start(*arguments):
        scratch = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        return subprocess.Popen(
            [sys.executable, "-m", *arguments], stderr=subprocess.DEVNULL, env=scratch
        )

    def wait_for(condition):
        deadline = time.monotonic() + 120
        while not (outcome := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return outcome

    def sampling(worker):
        held = [
            Path(file.path).parent
            for file in psutil.Process(worker.pid).open_files()
            if file.path.endswith("/.lock")
        ]
        return [
            folder
            for folder in held
            if (folder / "chain.h5").exists() and not (folder / "posterior.ecsv").exists()
        ]

    processes = [start("dask", "scheduler", "--port", "0", *local)]
    try:
        processes += [
            start("dask", "worker", "--nthreads", "1", "--no-nanny", *local) for _ in range(2)
        ]
        address = json.loads(wait_for(lambda: card.exists() and card.read_text()))["address"]
        processes.append(start("transitfit3", *command, "--scheduler", address))
        victim, (folder,) = wait_for(
            lambda: next(((w, sampling(w)) for w in processes[1:3] if sampling(w)), None)
        )
        victim.kill()
        assert processes[-1].wait(180) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert list(Table.read(tmp_path / "out/batch.ecsv")["status"]) == ["ok"] * 3
    assert any(
        "Resumed" in note for note in json.loads((folder / "summary.json").read_text())["notes"]
    )
