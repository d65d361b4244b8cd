"""Approximate theory for a band that is given as a wavelength, and for a spectrum's channels."""

import astropy.units as u
import numpy as np
import pytest
from fits import PLANET, cadences, fit, observed, transit
from injected_spectra import TIME, injected

from transitfit3 import Fitter, InputError, SpectrumFitter, theoretical_limb_darkening
from transitfit3.cli import main
from transitfit3.limb_darkening.profile import MEASURED, UNIT_CHANGES, measured
from transitfit3.report.figures import available
from transitfit3.results.verdict import shared_radius_caution
from transitfit3.spectra import darkening
from transitfit3.support.log import Log
from transitfit3.theory.between_bands import BandSeries
from transitfit3.theory.expectation import Theory
from transitfit3.theory.tables import SERIES, grid_for
from transitfit3.theory.wavelengths import CENTRES, Span, stated_span

STAR = 5750, 4.5, 0.0
STATED = {name: {"fixed": x} for name, x in zip(("teff", "logg", "feh"), STAR, strict=True)}


def summaries(band, star=STAR, **options):
    return measured(theoretical_limb_darkening(*star, band=band, **options))


def test_the_spellings_of_a_wavelength():
    for band in (
        *("484.9 nm", "484.9NM", "484.9_nm", "484.9nm (HST STIS)", "4849 Å", "4849AA", "4849 A"),
        *("4849 Ångströms", "0.4849um", ".4849 µm", "0.4849 microns", "4.849e-7 m"),
    ):
        assert stated_span(band) == (0.4849, 0.4849), band
    for band in ("1.10-1.70um", "1.1 – 1.7 µm", "1100 nm to 1.7 um"):
        assert stated_span(band) == (1.1, 1.7), band
    for band in ("484.9", "1.2m", "2a", "f210m", "Spitzer 4.5um", "500 Hz", "4,849 Å"):
        assert stated_span(band) is None, band
    assert summaries(484.9 * u.nm) == pytest.approx(summaries("4849 Å"), abs=1e-12)


@pytest.mark.parametrize(
    ("key", "star", "rms", "worst"),
    [
        ("claret-atlas", (6300, 4.5, 0), (0.003, 0.002), 0.006),
        ("claret-atlas", (5500, 4.5, 0), (0.003, 0.002), 0.007),
        ("claret-atlas", (4500, 4.5, 0), (0.005, 0.004), 0.012),
        ("claret-phoenix", (3200, 5, 0), (0.007, 0.010), 0.023),
    ],
)
def test_leaving_each_band_out_gives_the_errors_in_the_manual(key, star, rms, worst):
    series, misses = SERIES[key], []
    for band in series.bands[1:-1]:
        span = Span(CENTRES[band], CENTRES[band])
        others = BandSeries(series.tables, tuple(b for b in series.bands if b != band))
        c1, c2, c3, c4 = others.profiles(star).mean(span)
        mu = np.array([2 / 3, 1 / 3])
        first, second = 1 - sum(c * (1 - mu ** (n / 2)) for n, c in enumerate((c1, c2, c3, c4), 1))
        tabulated = measured(series.tables.grid(band).profile(star, "four-parameter"))
        misses.append(np.abs([first, first - second] - tabulated))
    assert np.sqrt(np.mean(np.square(misses), axis=0)) == pytest.approx(rms, abs=5e-4)
    assert np.max(misses) == pytest.approx(worst, abs=5e-4)
    profiles = series.profiles(star)
    assert profiles.misses == pytest.approx(np.array(misses), abs=1e-9)
    for band, miss in zip(series.bands[1:-1], misses, strict=True):
        stated = profiles.error(Span(CENTRES[band], CENTRES[band]))
        assert np.all(stated > miss - 1e-9)


def test_it_agrees_with_what_it_was_not_made_from():
    """The missions' own tables, and the Sun's measured profile."""
    for name, band in (("kepler", "420-900 nm"), ("tess", "600-1000 nm")):
        miss = np.abs(summaries(band) - summaries(name, table="claret-atlas"))
        assert np.all(miss < np.minimum(grid_for(band).error(STAR), 0.008))
    # Neckel & Labs (1994), table 1. Real stars lie about 0.012 below the tables in h′₂.
    sun = np.polynomial.Polynomial([0.30854, 1.36620, -1.83572, 2.33221, -1.63082, 0.45959])
    expected = sun(2 / 3), sun(2 / 3) - sun(1 / 3)
    assert summaries("610.975 nm", (5772, 4.44, 0)) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("law", ["sing", "four-parameter", "power-2"])
def test_at_a_bands_own_wavelength_it_is_that_band(law):
    assert summaries("551 nm", law=law) == pytest.approx(summaries("V", law=law), abs=1e-6)


def test_which_table_serves_and_that_none_is_extrapolated(capsys):
    assert grid_for("1.4 um", star=(3200, 5, 0)).name == "Claret PHOENIX (approximate)"
    for band in ("320.1nm", "8 um", "5-12um"):
        with pytest.raises(InputError, match=r"0\.354 to 7\.87 µm and are not extrapolated"):
            summaries(band)
    with pytest.raises(InputError, match="Use claret-atlas or claret-phoenix"):
        summaries("500 nm", table="mps-atlas")
    main(["ldc", "theory", "--teff", "5750", "--logg", "4.5", "--feh", "0", "--band", "500nm"])
    assert "Claret ATLAS (approximate), at 0.5 µm" in capsys.readouterr().out
    with pytest.raises(InputError, match="needs a unit"):
        Fitter(observed(cadences(30), 1, band=484.9), PLANET)


def test_the_theorys_draws_scatter_by_its_error():
    stars = np.tile(STAR, (500, 1))
    theory = Theory.of(grid_for("1.4um"), stars[0], stars, Log(), "1.4um")
    for law in ("sing", "quadratic", "four-parameter"):
        drawn = measured(theory.profiles(law))
        assert drawn.std(axis=0) == pytest.approx(theory.approximation_error, rel=1e-6)
        assert drawn.mean(axis=0) == pytest.approx(summaries("1.4um", law=law), abs=1e-9)


@pytest.mark.slow
def test_no_tension_is_claimed_within_the_error():
    """The data alone would reject the table, from which the star is off by the stated error."""
    time, error = cadences(4, range(1), reach=0.15), grid_for("551 nm").error(STAR)
    table = theoretical_limb_darkening(*STAR, band="V", law="four-parameter").coefficients
    flux = transit(time, b=0.5, c=[*table.values()] + error @ UNIT_CHANGES, minutes=4)
    result = fit(observed(time, flux, 3e-6, band="551 nm", noise="white"), star=STATED)
    compared = result.summary["comparison"]["551 nm"]
    for name, stated in zip(MEASURED, error, strict=True):
        assert compared["approximation_error"][name] == stated
        assert compared["offset"][name]["median"] == pytest.approx(stated, rel=0.5)
        assert compared["offset"][name]["sd"] == pytest.approx(stated, rel=0.15)
    assert "agrees with Claret ATLAS (approximate)" in compared["verdict"]

    assert "wavelength" not in available(result)
    for section in ("comparison", "limb_darkening", "theory"):  # a second band, for the figure
        result.summary[section]["blue"] = dict(result.summary[section]["551 nm"])
    result.summary["comparison"]["blue"]["wavelength"] = 0.4
    for axes, name in zip(result.plot("wavelength").axes, MEASURED, strict=True):
        x, y = axes.containers[-1].lines[0].get_data()
        fitted = result.summary["limb_darkening"]["551 nm"][name]["median"]
        assert ([*x], [*y]) == ([0.4, 0.551], [fitted, fitted])


def test_a_shared_radius_ratio_is_blamed_only_for_a_tension():
    assert "radius_ratio_per_band" in shared_radius_caution({"tension": {"sigma": 3.6}})
    assert not any(shared_radius_caution({"tension": t}) for t in (None, {"sigma": 1.6}))


def theory_of_channels(arrays, star=STATED, **asked):
    config, data = SpectrumFitter(arrays, PLANET, star=star, spectrum=asked)._white.resolved
    return darkening.find_theory(config, [curve.channels for curve in data.curves], Log())


def test_a_users_table_comes_first_and_a_prior_needs_the_star(tmp_path):
    arrays = injected(0, 3)[0]
    (tmp_path / "table").write_text("wavelength u1 u2\n1 0.4 0.2\n5 0.0 0.0\n")
    table = theory_of_channels(arrays, table=tmp_path / "table")
    choice, row = darkening.for_channel("quadratic", "fixed", table, (3, 0.1), {})
    assert choice.coefficients["u1"].fixed == pytest.approx(0.2)
    assert list(row) == ["h1_prime_theory", "h2_prime_theory"]
    assert theory_of_channels(arrays, star={}) is None
    with pytest.raises(InputError, match=r"prior: theory needs theory.*Set star\.teff"):
        theory_of_channels(arrays, star={}, prior="theory")


@pytest.mark.slow
def test_channels_are_tied_to_the_theory_only_where_it_reaches():
    arrays, _ = injected(0, 3, low=4.49, high=8.49, scatter=1.2e-3, time=TIME[::3])
    asked = {"prior": "theory", "common_mode": False}
    spectrum = SpectrumFitter(
        arrays,
        PLANET,
        star=STATED,
        spectrum=asked,
        sampler={"threads": 1},
    ).run(progress=False)
    first, _, beyond = spectrum.table
    assert first["h1_prime_theory"] == pytest.approx(summaries("irac2")[0], abs=0.002)
    # These data say almost nothing of h′₁, so it keeps the prior's width, to the sampling's error.
    width = np.hypot(0.01, first["h1_prime_theory_error"])
    assert first["h1_prime_error"] == pytest.approx(width, rel=0.05)
    assert np.isnan(beyond["h1_prime_theory"]) and beyond["h1_prime_error"] > 0.015
    assert any("lacks 1 channel, at 8.49 µm, where" in text for text in spectrum.warnings)
    legend = spectrum.plot("limb_darkening").axes[0].get_legend()
    assert "approximate" in legend.get_texts()[0].get_text()
