"""One known light curve, however it is written, reads back as itself; bad files say why not."""

import gzip
import io

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.timeseries import BinnedTimeSeries, TimeSeries
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from transitfit3.readers import formats as reading
from transitfit3.readers import memory
from transitfit3.support import files
from transitfit3.support.errors import InputError

TIME = 2458000.1 + np.arange(61) / 720
FLUX = 12345 * (
    1 + np.random.default_rng(1).normal(0, 1e-3, 61) - 0.01 * (abs(TIME - TIME[30]) < 0.01)
)
ERROR = np.linspace(11, 13, 61)
MAG, MAG_ERROR = 20 - 2.5 * np.log10(FLUX), 2.5 / np.log(10) * ERROR / FLUX
TABLE = Table({"time": TIME, "flux": FLUX, "flux_err": ERROR})
DATES = Time(TIME, format="jd", scale="tdb")


def rows(*columns, between=","):
    columns = columns or (TIME, FLUX, ERROR)
    return "".join(between.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def written(table, format):
    buffer = io.BytesIO() if format == "fits" else io.StringIO()
    table.write(buffer, format=format)
    return buffer.getvalue()


def assert_is_truth(curve, keep=slice(None)):
    level = np.median(FLUX[keep])
    assert_allclose(curve.time, TIME[keep], rtol=0, atol=1e-8)
    assert_allclose(curve.flux, FLUX[keep] / level, rtol=1e-7)
    assert_allclose(curve.error, ERROR[keep] / level, rtol=1e-6)
    assert_allclose(curve.exposure * 86400, 120, rtol=1e-4)


CSV = "time,flux,flux_err\n" + rows()
SPACED = rows(between=" ")
FITS = written(TABLE, "fits")
AAVSO = "#TYPE=EXOPLANET\n#DATE_TYPE=BJD_TDB\n#EXPOSURE_TIME=120\n#MEASUREMENT_TYPE={}\n"
FILES = {
    **{f: written(TABLE, f"ascii.{f}") for f in ("csv", "tab", "ecsv", "ipac", "basic", "rdb")},
    **{f: written(TABLE, f"ascii.{f}") for f in ("commented_header", "no_header")},
    **{e: f"# Étoile\n{CSV}".encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "fits": FITS,
    "gzipped fits": gzip.compress(FITS),
    "gzipped text": gzip.compress(CSV.encode()),
    "fits in magnitudes": written(
        QTable({"BJD": TIME, "F": MAG * units.mag, "E": MAG_ERROR}), "fits"
    ),
    "ecsv with dates": written(QTable({"time": DATES, "flux": FLUX, "err": ERROR}), "ascii.ecsv"),
    "ecsv from windows": written(TABLE, "ascii.ecsv").replace("\n", "\r\n").encode("utf-8-sig"),
    "windows": CSV.replace("\n", "\r\n"),
    "old mac": CSV.replace("\n", "\r"),
    "blank lines": "\n" + CSV.replace("\n", "\n\n,,\n"),
    "upper case": CSV.upper(),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "bare decimal commas": SPACED.replace(".", ","),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in f"#{CSV}".splitlines()),
    "title": f"WASP-4, night 2\nTaken 2020 08 01\n\n{CSV}End of table\n",
    "comment under the header": f"time flux err\n# flux is raw\n{SPACED}",
    "units row": f"time,flux,err\nd,mag,mag\n{rows(TIME, MAG, MAG_ERROR)}",
    "empty units row": "time,flux,err,band\n-,-,-,-\n" + rows(TIME, FLUX, ERROR, "V" * 61),
    "sentence": f"# The columns are time, flux and error.\n{SPACED}",
    "trailing commas": CSV.replace("\n", ",\n"),
    "other order": "airmass,err,Rel Flux,BJD_TDB\n" + rows(ERROR / 10, ERROR, FLUX, TIME),
    "index": ",time,flux,flux_err\n" + rows(range(61), TIME, FLUX, ERROR),
    "names with spaces": "# BJD - 2457000  Flux (e-/s)  Error\n"
    + rows(TIME - 2457000, FLUX, ERROR, between="\t"),
    "magnitudes": "BJD,mag,mag_err\n" + rows(TIME, MAG, MAG_ERROR),
    "millimagnitudes": "BJD,dmag (mmag),err\n" + rows(TIME, 1e3 * (MAG - 10), 1e3 * MAG_ERROR),
    "fortran": rows(TIME, [f"{f:.10E}".replace("E", "D") for f in FLUX], ERROR),
    "aavso": AAVSO.format("Rflux") + "#DATE,DIFF,ERR\n" + rows(),
    "aavso in magnitudes": AAVSO.format("Dmag") + rows(TIME, MAG, MAG_ERROR),
    "backwards": rows(TIME[::-1], FLUX[::-1], ERROR[::-1]),
}
OBJECTS = {
    "tuple": (TIME, FLUX, ERROR),
    "lists": (list(TIME), list(FLUX), list(ERROR)),
    "big-endian": tuple(column.astype(">f8") for column in (TIME, FLUX, ERROR)),
    "quantities": (DATES, FLUX * units.electron, ERROR * units.electron),
    "magnitudes": (TIME, MAG * units.ABmag, MAG_ERROR * units.mag),
    "dict": {"time": TIME, "flux": FLUX, "error": ERROR, "band": np.array(["V"] * 61, object)},
    "records": TABLE.as_array(),
    "table": TABLE,
    "dates by another name": QTable({"BJD": DATES, "flux": FLUX, "flux_err": ERROR}),
    "exposure in days": QTable(dict(TABLE) | {"exptime": np.full(61, 1 / 720) * units.d}),
    "numpy header": Table(
        {"time": TIME - 2457000, "flux": FLUX, "err": ERROR}, meta={"bjdrefi": np.int64(2457000)}
    ),
    "time series": TimeSeries(time=DATES, data=TABLE["flux", "flux_err"]),
    "binned time series": BinnedTimeSeries(
        time_bin_start=DATES - 1 * units.min,
        time_bin_size=2 * units.min,
        data=TABLE["flux", "flux_err"],
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_files(read, name):
    curve = read(FILES[name])
    assert_is_truth(curve)
    assert not curve.warnings


@pytest.mark.parametrize("name", OBJECTS)
def test_objects_and_their_saved_copies(read, name, tmp_path):
    assert_is_truth(read(OBJECTS[name]))
    files.write_table(tmp_path / "copy.ecsv", memory.to_table(OBJECTS[name]))
    assert_is_truth(read(tmp_path / "copy.ecsv"))


def test_named_columns_and_deviations(read):
    text = "when,image_sum,spread\n" + rows()
    assert_is_truth(read(text, columns={"time": "When", "flux": "image_sum", "error": 3}))
    ppm = rows(TIME, (FLUX / 12345 - 1) * 1e6, ERROR / 12345 * 1e6)
    assert_is_truth(read(ppm, brightness="ppm"))
    assert_is_truth(read("time,flux (ppm),err\n" + ppm))


@pytest.mark.parametrize("gap", ["nan", "", "--", "inf", "N/A"])
def test_gaps_are_dropped_and_counted(read, gap):
    curve = read(f"{gap},{gap},nan\n" + rows(TIME, [*FLUX[:-2], gap, 0], ERROR) + "-999,1,1\n")
    assert_is_truth(curve, slice(-2))
    assert sum(curve.dropped.values()) == 4
    assert (curve.dropped["no flux"], curve.dropped["zero flux"]) == (1, 1)


def test_masked_values_are_dropped(read):
    hidden = np.arange(61) == 7
    for data in (
        (np.ma.array(TIME, mask=hidden), FLUX, ERROR),
        Table({"time": TIME, "flux": MaskedColumn(FLUX, mask=hidden), "err": ERROR}),
        (Time(np.ma.array(TIME, mask=hidden), format="jd", scale="tdb"), FLUX, ERROR),
    ):
        assert_is_truth(read(data), ~hidden)


@pytest.mark.parametrize("errors", [(), (np.zeros(5000),), (np.full(5000, np.nan),)])
def test_missing_errors_come_from_the_scatter(read, errors):
    time = np.arange(5000) / 720
    flux = 1 + 0.02 * np.sin(time) + np.random.default_rng(2).normal(0, 1e-4, 5000)
    curve = read((time, flux, *errors))
    assert_allclose(curve.error, 1e-4, rtol=0.05)
    assert any("estimated" in note for note in curve.notes)


def test_one_error_for_all_points_and_errors_far_from_the_scatter(read):
    assert_allclose(read((TIME, FLUX, 12.0)).error, 12 / np.median(FLUX))
    assert "times the stated errors" in read((TIME, FLUX, ERROR / 1000)).warnings[0]


def test_lines_that_are_passed_over_are_reported(read):
    notes = " ".join(read(f"2458000.0,1\n{rows()}2458001").notes)
    assert "1 line at the top" in notes
    assert "1 line at the end" in notes


def pixel_file():
    return written(Table({"TIME": TIME, "FLUX": np.ones((61, 3, 3))}), "fits")


def image():
    fits.PrimaryHDU(np.ones((3, 3))).writeto(buffer := io.BytesIO())
    return buffer.getvalue()


BAD = {
    "FITS file is truncated": FITS[:6000],
    "truncated or damaged": FITS[:3000],
    "is empty": b"",
    "target pixel file": pixel_file(),
    "error page": "\n<!DOCTYPE html><html><body>404 Not Trial</body></html>",
    "holds an image": image(),
    "gzip file is truncated": gzip.compress(FITS)[:200],
    "spreadsheet": b"PK\x03\x04" + bytes(50),
    "neither FITS nor text": bytes(range(256)),
    "damaged ECSV": FILES["ecsv"].replace("datatype:", "datatype"),
    "no rows of numbers": "time,flux\n",
    "too few usable times": "time,flux\n1,1\n",
    "named like a flux": "time,airmass,fwhm\n" + rows(),
    "named like a time": "phase,flux,err\n" + rows(),
    "line 12: 'oops' in column flux": CSV.replace(str(FLUX[10]), "oops"),
    "The columns are frame, x, y": f"# frame x y\n{SPACED}",
    "line 12: 4 values": CSV.replace(str(FLUX[10]), "1,2"),
    "line 1: the header names 2 columns": "time,flux\n" + rows(),
    "line 1: the header names 5 columns": "n x y time flux\n"
    + rows(TIME, FLUX, ERROR, between=" "),
    "decimals or thousands": rows(TIME, [f"{f:,.0f}" for f in FLUX], ERROR, between="\t"),
    "scatters about zero": rows(TIME, FLUX - np.median(FLUX)),
    "hours apart": rows(range(61), FLUX),
    "more than 100 instruments": "time,flux,band\n" + rows(range(200), [1] * 200, range(200)),
}


@pytest.mark.parametrize("message", BAD)
def test_each_bad_file_has_its_own_message(read, message):
    with pytest.raises(InputError, match=rf"curve-0\.dat.*{message}"):
        read(BAD[message])


@pytest.mark.parametrize(
    ("data", "asked", "message"),
    [
        ((TIME, FLUX[1:]), {}, "differ in length"),
        (np.ones((9, 3)), {}, "from a ndarray"),
        (CSV, {"columns": {"flux": "flx"}}, "Did you mean 'flux'"),
        (CSV, {"columns": {"flux": 0}}, "no column '0'"),
        (CSV, {"columns": {"flux": "time"}}, "a different one for each"),
        (rows(TIME, FLUX, ["SWOPE"] * 61), {"instrument": "swop"}, "Did you mean 'SWOPE'"),
    ],
    ids=range(6),
)
def test_bad_objects_and_settings(read, data, asked, message):
    with pytest.raises(InputError, match=message):
        read(data, **asked)


def test_folders_and_large_files_are_refused(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)
    monkeypatch.setattr(reading, "LARGEST", 1 << 20)
    for content in (b"1" * 2**21, gzip.compress(b"1" * 2**21)):
        with pytest.raises(InputError, match="limit of 1 MiB"):
            read(content)


@given(
    order=st.permutations(range(4)),
    between=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    lead=st.sampled_from(["", "#", "# ", "A title\n\n", "# time and flux\n"]),
    end=st.sampled_from(["\n", "\r\n", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    random=st.randoms(use_true_random=True),
)
def test_any_layout_and_order_of_rows(read, order, between, lead, end, encoding, random):
    names, columns = ["BJD", "Flux", "Flux_Err", "airmass"], [TIME, FLUX, ERROR, ERROR / 9]
    lines = rows(*(columns[n] for n in order), between=between).splitlines()
    lines += random.sample(lines, 5)
    random.shuffle(lines)
    text = end.join([lead + between.join(names[n] for n in order), *lines])
    curve = read(text.encode(encoding))
    assert_is_truth(curve)
    assert curve.dropped == {"repeated rows": 5}


@settings(max_examples=200)
@given(
    name=st.sampled_from(["csv", "ecsv with dates", "ipac", "no_header", "aavso", "fits"]),
    place=st.integers(0, 300) | st.integers(2880, 4200),
    removed=st.sampled_from([0, 1, 8, 10_000]),
    added=st.binary(max_size=4) | st.text('019.,;e-#|"\t\n ', max_size=6).map(str.encode),
)
def test_any_damage_gives_a_sound_light_curve_or_a_message(observe, name, place, removed, added):
    whole = FILES[name] if name == "fits" else FILES[name].encode()
    removed = len(added) if name == "fits" and removed < 9 else removed
    try:
        curves = observe(whole[:place] + added + whole[place + removed :]).curves
    except InputError as error:
        assert "curve-0.dat" in str(error)
        return
    for curve in curves:
        assert np.isfinite([curve.time, curve.flux, curve.error, curve.exposure]).all()
        assert_array_equal(curve.time, np.sort(curve.time))
        assert (curve.error > 0).all()
