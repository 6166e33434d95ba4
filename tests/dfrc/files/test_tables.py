import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from mcstudy.dfrc.files import load_channels
from mcstudy.dfrc.files.tables.cells import numbers
from mcstudy.errors import InputError

MATRIX = np.array([[1.5 + 2j, -1j, 3], [-0.25 - 0.001j, 4 + 1j, 20j]])
MATLAB = "1.5+2i,0-1i,3+0i\n-0.25-1e-03i,4+1i,0+20i\n"
LONG = "draw,user,antenna,real,imag\n1,1,1,1,2\n1,1,2,3,4\n"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "h.csv"


def read(path, content=None, encoding="utf-8", **options):
    if content is not None:
        path.write_bytes(content.encode(encoding))
    return load_channels(path, **{"dims": ("user", "antenna")} | options).values


@pytest.mark.parametrize(
    "content",
    [
        MATLAB,
        MATLAB.replace("\n", ",\r\n"),
        MATLAB.replace("\n", "\r"),
        MATLAB.replace(",", "\t"),
        MATLAB.replace("-", "\u2212").replace(",", ",\u00a0"),
        "1,5+2i;-i;3\n-0,25-0,001i;4+i;20i\n",
        '"1,5+2i",-i,3\n"-0,25-0,001i",4+i,20i',
        "sep=|\n1.5+2J|-J|3\n-.25-1E-3J|4+J|20J",
        "  1.5 + 2.0i   0.0 - 1.0i   3.0 + 0.0i\n -0.25 - 0.001i   4.0 + 1.0i   0.0 + 20.0i\n",
        "(1.5+2j),(0+-1j),(3+0j)\n(-0.25+-0.001j),(4+1j),20j\n",
        "Channels,,\n,,\na,b,c\n" + MATLAB + ",,\nEnd of export\n",
        "% 2 users\n" + MATLAB.replace("\n", "\n\n# 1,2,3\n"),
        ",A,B,C\nAnn,1.5+2i,-i,3\nBo,-0.25-0.001i,4+i,20i\n",
        "User,1,2,3\n10,-0.25-0.001i,4+i,20i\n9,1.5+2i,-i,3\n",
        "a_im,a_re,Re(b),Im(b),c real,c imag\n-,-,-,-,-,-\n2,1.5,0,-1,3,0\n-0.001,-0.25,4,1,0,20\n",
    ],
)
def test_spellings_of_one_matrix(path, content):
    np.testing.assert_array_equal(read(path, content), [MATRIX])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(path, encoding):
    np.testing.assert_array_equal(read(path, "Kanäle\n" + MATLAB, encoding), [MATRIX])


@pytest.mark.parametrize(
    "write",
    [
        lambda path: np.savetxt(path, MATRIX),
        lambda path: np.savetxt(path, MATRIX, delimiter=",", header="2 users, 3 antennas"),
        lambda path: np.savetxt(path, MATRIX.view(float), header="re0 im0 re1 im1 re2 im2"),
        lambda path: pd.DataFrame(MATRIX).to_csv(path),
        lambda path: pd.DataFrame(MATRIX).to_csv(path, index=False),
    ],
)
def test_numpy_and_pandas(path, write):
    write(path)
    np.testing.assert_array_equal(read(path), [MATRIX])


@pytest.mark.parametrize("delimiter", [",", " "])
def test_complex_cells_in_brackets_are_no_list(path, delimiter):
    np.savetxt(path, abs(MATRIX) + 1j, delimiter=delimiter)
    np.testing.assert_array_equal(read(path), [abs(MATRIX) + 1j])


@pytest.mark.parametrize("form", ["%r", "%.18e", "%.30f", "%.0f", "%+.0f"])
@pytest.mark.parametrize("max_bytes", [4e5, np.inf], ids=["in blocks", "at once"])
def test_every_bit_is_that_of_pythons_float(path, form, max_bytes):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((200, 4)) * 10.0 ** rng.integers(-3, 4, (200, 4))
    texts = [[form % float(each) for each in row] for row in values]
    options = {"dims": ("user", ("antenna", "complex")), "max_bytes": max_bytes}
    loaded = read(path, "\n".join(map(",".join, texts)), **options)
    assert loaded.tobytes() == np.array([list(map(float, row)) for row in texts]).tobytes()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1,x", "Line 905, column 2"),
        ("1", "Line 905 has 1"),
        ("1,2,3", "Line 905 has 3"),
        ("Sum,1", "Line 905"),
    ],
)
def test_a_late_fault_has_its_line_whatever_was_skipped(path, fault, message):
    content = 'Title\n"two\nlines",b\n' + "1.5,2\n\n# note\n" * 300 + f",\n{fault}\n" + "3,4\n" * 300
    with pytest.raises(InputError, match=message):
        read(path, content, max_bytes=1e5)


def test_unnamed_parts_need_dims(path):
    np.savetxt(path, MATRIX.view(float), delimiter=",")
    np.testing.assert_array_equal(read(path, dims=("user", ("antenna", "complex"))), [MATRIX])
    with pytest.warns(UserWarning, match="real numbers"):
        assert read(path).shape == (1, 2, 6)


def test_a_row_longer_than_the_csv_modules_field_limit(path):
    values = np.arange(4000)[None] + 1j
    np.savetxt(path, values, delimiter=";")
    np.testing.assert_array_equal(read(path), [values])


@pytest.mark.parametrize("as_parts", [False, True])
def test_long_tables_in_any_row_order(path, as_parts):
    values = np.random.default_rng(0).standard_normal((11, 2, 3, 2, 2)) @ [1, 1j]
    array = xr.DataArray(values, dims=("Draw", "user", "antenna", "tap"))
    columns = {"im": array.imag, "re": array.real} if as_parts else {"h": array}
    xr.Dataset(columns).to_dataframe().sample(frac=1, random_state=0).reset_index().to_csv(path)
    np.testing.assert_array_equal(read(path, dims=None, select={"tap": 1}), values[..., 1])


def test_long_tables_with_other_names_or_more_columns(path):
    other_names = LONG.replace("draw,user,antenna", "run,ue,tx")
    expected = [[[1 + 2j, 3 + 4j]]]
    np.testing.assert_array_equal(read(path, other_names, dims=("draw", "user", "antenna")), expected)
    more = "draw,user,antenna,I,Q,metres,note\n1,1,1,1,2,9.5,ok\n1,1,2,3,4,9.5,\n"
    np.testing.assert_array_equal(read(path, more, dims=None, variable=("I", "Q")), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n", "no numbers"),
        pytest.param("1" * 50_000 + "x,2\n1,2", "Line 1, column 1", id="long cell"),
        (MATLAB + "1,2\n", "Line 3 has 2 cells"),
        ("(0.5,1) (2,-1)\n(0.25,3", "Line 2 has 1 cells"),
        (MATLAB + "1,2,3,4\n", "Line 3 has 4 cells"),
        (MATLAB + "1,about 2,3\n", "Line 3, column 2: 'about 2'"),
        (MATLAB + "x,y,z\n", "Line 3, column 1"),
        (MATLAB + "1,(2),3\n", r"'\(2\)' is not a number"),
        ("1 2i,3 4i,5 6i\n" + MATLAB, "Line 1, column 1"),
        (MATLAB + "1,,3\n", "NaN.*user 2, antenna 1"),
        ("#N/A,#N/A,#N/A\n" + MATLAB, "NaN.*user 0, antenna 0"),
        ("1.5;2\n1,234;2i\n", "Line 2 has '1,234' and line 1 has '1.5'"),
        ("a,1i,2i\nb,3i,4i\nTotal,4i,6i\n", "Line 3 is a summary"),
        ("a_re,a_im,b_re\n1.5,2,3.5\n4,5,6\n", "'b_re' has no partner"),
        ("user,antenna,re,im\n0,0,1,\n0,1,2,\n", "NaN"),
        (LONG + "1,1,2,5,6\n", "Lines 3 and 4 have the same draw, user, antenna"),
        (LONG + "2,1,1,5,6\n", "Rows are missing"),
        (LONG + ",1,1,5,6\n", "Line 4 has no draw"),
    ],
)
def test_faults_are_placed(path, content, message):
    with pytest.raises(InputError, match=message):
        read(path, content)


@pytest.mark.parametrize("content", ["1,2\n1+2i,3+4i\n", "1,1+2i\n2,3+4i\n"])
def test_numbers_that_may_be_labels_are_kept_with_a_warning(path, content):
    with pytest.warns(UserWarning, match="counts up"):
        assert read(path, content).shape == (1, 2, 2)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.complex_numbers(allow_nan=False))
def test_any_number_is_read_back_exactly(value):
    spellings = [
        repr(value),
        f"{value.real:.17g}{value.imag:+.17g}i",
        f"{value.real:.17E} + {value.imag:.17E}i",
    ]
    assert list(numbers(spellings)) == [value] * 3
