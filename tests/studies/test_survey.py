"""A batch of a folder of stars, and its page in a real browser."""

import os
import shutil

import numpy as np
import pytest
from astropy.table import Table
from fits import transit

from transitfit3.cli import main


@pytest.fixture(scope="module")
def survey(tmp_path_factory, kepler_file):
    """A star known by its position, one that the catalogue lacks, and one that cannot be read."""
    stars, output = tmp_path_factory.mktemp("stars"), tmp_path_factory.mktemp("survey")
    for name in ("first/download", "star 10 <b>", "star 9", ".hidden"):
        (stars / name).mkdir(parents=True)
    shutil.copy(kepler_file, stars / "first/download")
    (stars / "first/README").write_text("Not data.")
    (stars / "star 9/curve.dat").write_text("Not data either.")
    time = 2459000 + np.arange(0, 9, 600 / 86400)
    flux = transit(time, 0.12, 8, 0.3, period=2.1, t0=2459000.7)
    flux[time > 2459006] = 1 - 0.8 * (1 - flux[time > 2459006])
    noisy = np.random.default_rng(0).normal(flux, 2e-4)
    np.savetxt(stars / "star 10 <b>/curve.dat", np.c_[time, noisy])
    assert main(["batch", str(stars), "--output", str(output)]) == 2
    return output


@pytest.mark.slow
def test_each_folder_is_a_star(survey):
    known, unknown, broken = Table.read(survey / "batch.ecsv")
    assert (known["name"], known["teff"], known["in_mean"]) == ("Kepler-6 b", 5647, True)
    assert known["radius_ratio"] == pytest.approx(0.0942, abs=0.0016)
    assert (unknown["status"], unknown["period"]) == ("ok", pytest.approx(2.1, abs=1e-3))
    assert broken["status"] == "failed" and "curve.dat" in broken["reason"]


@pytest.fixture
def browser(tmp_path):
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (driver := shutil.which("chromedriver")):
        pytest.skip("chromedriver is not installed")
    options = webdriver.ChromeOptions()
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync disable-dev-shm-usage"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in (*flags.split(), f"user-data-dir={tmp_path}", "window-size=1400,1000"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.mark.slow
def test_the_page_sorts_and_shows_warnings_and_links_to_reports(survey, browser):
    def sorted_by(heading):
        browser.find_element("xpath", f"//button[text()='{heading}']").click()
        return [
            cell.text for cell in browser.find_elements("css selector", "#stars td:first-child")
        ]

    browser.get((survey / "batch.html").as_uri())
    assert sorted_by("Star") == ["first", "star 9", "star 10 <b>"]
    assert sorted_by("Star") == ["star 10 <b>", "star 9", "first"]
    assert sorted_by("Radius ratio") == ["first", "star 10 <b>", "star 9"]
    assert sorted_by("Radius ratio") == ["star 10 <b>", "first", "star 9"]
    warnings = browser.find_element("tag name", "details")
    assert "deep" not in warnings.text
    warnings.find_element("tag name", "summary").click()
    assert "deep" in warnings.text
    browser.find_element("link text", "first").click()
    assert browser.title == "Kepler-6"


@pytest.mark.slow
def test_radius_ratios_agree_with_patel_and_espinozas(data, tmp_path):
    lines = (data / "published/patel-espinoza-2022.dat").read_text(encoding="utf-8").splitlines()
    published = {
        line.split()[0]: line.split()[2:4] for line in lines if line[8:19].strip().isdigit()
    }
    for star in ("KELT-1", "KELT-20", "WASP-17"):
        shutil.copytree(data / "stars" / star, tmp_path / "stars" / star)
    output = tmp_path / "out"
    assert main(["batch", str(tmp_path / "stars"), "--no-reports", "--output", str(output)]) == 0
    table = Table.read(output / "batch.ecsv")
    assert list(table["band"]) == ["tess"] * 3
    assert list(table["in_mean"]) == [True, False, True]  # KELT-20 is hot
    for row in table:
        value, error = map(float, published[row["name"].replace(" ", "")])
        assert abs(row["radius_ratio"] - value) < 2 * np.hypot(error, row["radius_ratio_sd"])
