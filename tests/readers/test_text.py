"""The quick way through a table of plain numbers reads exactly what the general way does."""

from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from transitfit3.readers import text
from transitfit3.support.errors import InputError

WHOLE = st.integers(-(2**64), 2**64).map(str) | st.integers(-9, 99).map("{:+03d}".format)
REAL = st.builds(format, st.floats(), st.sampled_from(["", ".7f", ".7e", ".20E", "g"]))
ODD = st.sampled_from(["NaN", "-Infinity", "1e999", "1e-999", "5.", ".5", "1d3", "0x1p3", "1_0"])
FOREIGN = st.sampled_from(["", "'2'", '"2"', "−1", "٣", "1,5", "--", "2 # why", " 7 ", "?"])


@st.composite
def tables(draw):
    kinds = st.sampled_from([WHOLE, REAL, WHOLE | REAL, REAL | ODD, WHOLE | REAL | FOREIGN])
    rows = st.lists(st.tuples(*draw(st.lists(kinds, min_size=2, max_size=4))), min_size=1)
    between = draw(st.sampled_from([" ", "  ", "\t", ",", ", ", ";", "|"]))
    return "".join(between.join(row) + "\n" for row in draw(rows))


def outcome(content):
    try:
        columns = text.read(content, "star").columns
    except InputError as error:
        return str(error)
    return {name: (values.dtype, values.tobytes()) for name, values in columns.items()}


def assert_reads_alike(content):
    with mock.patch.object(text, "_plain_numbers", return_value=None):
        general = outcome(content)
    assert outcome(content) == general


@given(tables())
@settings(max_examples=300, deadline=None, derandomize=True)
def test_any_table_reads_alike(content):
    assert_reads_alike(content)


def test_an_ipac_table_takes_the_quick_way():
    content = "|set|TIME       |FLUX  |\n|int|double     |double|\n"
    content += " 0   131.5024317 4.0367959e+05 \n 0   131.5031128 4.0390506e+05 \n"
    assert_reads_alike(content)
    with mock.patch.object(text.ascii, "read", side_effect=AssertionError):
        assert text.read(content, "star").columns["FLUX"].tolist() == [403679.59, 403905.06]
