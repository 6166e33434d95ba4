"""No column of a CSV file is dropped, taken for an antenna or left out of order without a word."""

import numpy as np
import pandas as pd
import pytest

from mcstudy import InputError
from mcstudy.dfrc import load_channels

H = np.array([[0.5 + 1j, 2 - 1j], [0.25 + 3j, -1 + 1.5j]])
ROWS = ["0.5+1i,2-1i", "0.25+3i,-1+1.5i"]
PARTS = ["0.5,1,2,-1", "0.25,3,-1,1.5"]
INTERLEAVED = {"dims": ("user", ("antenna", "complex"))}

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def write_and_load(content, **options):
        (tmp_path / "h.csv").write_text(content, "utf-8")
        return load_channels(tmp_path / "h.csv", **{"dims": ("user", "antenna")} | options).values[0]

    return write_and_load


def table(header, *columns):
    return "\n".join([header, *map(",".join, zip(*columns, strict=True))])


@pytest.mark.parametrize(
    "content",
    [
        "(0.5,1) (2,-1)\n(0.25,3) (-1,1.5)\n",
        "(0.5,1),(2,-1),\n(0.25,3),(-1,1.5),\n",
        "(0.5,1)\t(2,-1)\n(2.5e-01,3)\t(-1,+1.5)\n",
        'h1;h2\n"(0.5, 1)";"(2, -1)"\n"(0.25, 3)";"(-1, 1.5)"\n',
        " (  0.5D+00 ,  1.0D+00 ) ( 2.0 , -1.0 )\n ( 2.5D-01 , 3. ) ( -1. , 1.5 )\n",
        "user,antenna,h\n1,1,(-1,1.5)\n0,0,(0.5,1)\n0,1,(2,-1)\n1,0,(0.25,3)\n",
        table('"(1,1)","(1,2)"', ROWS),
    ],
)
def test_pairs_as_cpp_and_fortran_print_them(read, content):
    np.testing.assert_array_equal(read(content), H)


@pytest.mark.parametrize(
    ("content", "options", "name"),
    [
        (table("sample,h1,h2", ["1", "2"], ROWS), {}, "'sample'"),
        (table("id,h1,h2", ["17", "4"], ROWS), {}, "'id'"),
        (table("h1,h2,snr_db", ROWS, ["10.5", "20"]), {}, "'snr_db'"),
        (table("h1,h2,x1,x2", ROWS, ["1.5,2", "3,4"]), {}, "'x1', 'x2'"),
        (table(",0,1", ["3", "8"], ROWS), {}, "column 1"),
        (table("user,time,h1,h2", ["0,0.1", "1,0.2"], ROWS), {}, "'time'"),
        (table("t,re1,im1,re2,im2", ["0.1", "0.2"], PARTS), {}, "'t'"),
        (table("re1,im1,re2,im2,%", PARTS, ["0.1", "0.2"]), {}, "'%'"),
        (table("t,rssi,i1,q1,i2,q2", ["0.1,-70", "0.2,-71"], PARTS), INTERLEAVED, "'t', 'rssi'"),
        (table("t,i1,q1,i2,q2", ["0.1", "0.2"], PARTS), INTERLEAVED, "'t'"),
    ],
)
def test_a_column_that_is_no_channel_is_named_and_can_be_left_out(read, content, options, name):
    with pytest.raises(InputError, match=f"like a channel: {name}. Give variable='channels'"):
        read(content, **options)
    np.testing.assert_array_equal(read(content, variable="channels", **options), H)


def test_select_counts_all_columns_and_the_whole_table_can_be_asked_for(read):
    content = table("sample,h1,h2", ["1", "2"], ROWS)
    np.testing.assert_array_equal(read(content, select={"antenna": [1, 2]}), H)
    np.testing.assert_array_equal(read(content, variable="table"), np.c_[[1, 2], H])
    with pytest.raises(InputError, match="'sample'"):
        read(content, select={"antenna": range(2)})


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (table("", ["7.5", "9"], ROWS), {}, "real beside complex columns: column 1"),
        (table("left,right,metres", ROWS, ["7.5", "9"]), {}, "real beside complex columns: 'metres'"),
        (table("h1,h2,combined", ROWS, ["1i", "2i"]), {}, "unlike the other columns: 'combined'"),
        (
            table("", ["7,3", "9,3"], ["0.5,1.5", "2.5,3.5"]),
            INTERLEAVED,
            "beside fractions: column 1, column 2",
        ),
        (table("30,60", ROWS), {}, "first row is real above complex rows"),
        (table("draw,user", ["7i", "9i"], ["1i", "1i"], ROWS), {}, "header 'draw, user' is not used"),
    ],
)
def test_what_only_may_be_no_channel_is_kept_and_named(read, content, options, said):
    with pytest.warns(UserWarning, match=said):
        read(content, **options)


@pytest.mark.parametrize(
    "cell", ["0.5 dB", "1.5∠30", "3 4 -5", "0x1f", "np.complex128(1+2j)", "2024-01-05 10:00"]
)
def test_a_column_of_unread_numbers_is_named(read, cell):
    with pytest.warns(UserWarning, match="Left out.*line 2.*: 'extra'"):
        np.testing.assert_array_equal(read(table("h1,h2,extra", ROWS, [cell, cell])), H)


def test_labels_are_left_out_in_silence_but_not_a_channel_without_numbers(read):
    np.testing.assert_array_equal(read(table("who,h1,h2,note", ["UE 1", "UE 2"], ROWS, ["ok!", ""])), H)
    with pytest.raises(InputError, match="'h3' is named like a channel"):
        read(table("h1,h2,h3", ROWS, ["off", "off"]))


@pytest.mark.parametrize(
    ("lists", "options"),
    [
        (['"[0.5,1,2,-1]"', '"[0.25, 3, -1, 1.5]"'], INTERLEAVED),
        (["[ 0.5  1.  2. -1. ]", "[0.25 3 -1 1.5]"], INTERLEAVED),
        (['"[(0.5+1j), (2-1j)]"', '"[(0.25+3j), (-1+1.5j)]"'], {}),
        (["[0.5+1.j 2. -1.j]", '"[ 0.25+3.j \n -1.  +1.5j]"'], {}),
    ],
)
def test_a_column_of_lists_is_a_variable(read, lists, options):
    content = table("rssi,noise,csi", ["-70,-90.5", "-71,-90.5"], lists)
    with pytest.raises(InputError, match=r"(?s)Say which.*'csi' of shape"):
        read(content, **options)
    np.testing.assert_array_equal(read(content, variable="csi", **options), H)
    np.testing.assert_array_equal(read(table("csi", lists), **options), H)


def test_lists_beside_channels_and_lists_of_unequal_length_are_named(read):
    with pytest.warns(UserWarning, match="and not 'position'"):
        np.testing.assert_array_equal(read(table("h1,h2,position", ROWS, ['"(3,4)"', '"(5,6)"'])), H)
    with pytest.raises(InputError, match=r"'csi' \(lists, but line 3 has 3 numbers and not 2"):
        read(table("csi", ["[1 2]", "[1 2 3]"]))


@pytest.mark.parametrize("delimiter", ",;\t| ")
@pytest.mark.parametrize("inner", [",", ", ", " ", ";"])
@pytest.mark.parametrize("quote", ["", '"'])
def test_separators_inside_a_list_do_not_split_it(read, delimiter, inner, quote):
    parts = np.random.default_rng(0).integers(-99, 99, (3, 400))
    rows = [f"ap{delimiter}{quote}[{inner.join(map(str, each))} ]{quote}" for each in parts]
    loaded = read("\n".join([f"role{delimiter}csi", *rows]), **INTERLEAVED)
    np.testing.assert_array_equal(loaded, parts.astype(float).view(complex))


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("kind", [np.array, list, np.ndarray.tolist])
@pytest.mark.parametrize("scale", [1, 2.0**-20])
def test_arrays_as_numpy_prints_them(read, delimiter, kind, scale):
    h = scale * (np.random.default_rng(0).integers(-8, 8, (3, 20, 2)) @ [0.25, 0.25j])
    content = pd.DataFrame({"user": [2, 0, 1], "h": list(map(kind, h))}).to_csv(sep=delimiter, index=False)
    np.testing.assert_allclose(read(content, noise_w=1e-20), h[[1, 2, 0]], rtol=1e-8)


GRID = np.random.default_rng(0).standard_normal((2, 11, 2)) @ [1, 1j]


def long_table():
    ue, ant = np.indices(GRID.shape).reshape(2, -1)
    rows = pd.DataFrame({"ue": ue, "ant": ant, "re": GRID.real.flat, "im": GRID.imag.flat})
    return rows.sample(frac=1, random_state=0)


@pytest.mark.parametrize(
    ("ue", "ant"), [("{}.0", "{:.3e}"), ("UE{}", "{}"), ("{}", "{}.0"), ("{}.0", "tx_{}"), ("-{}", "{}")]
)
def test_an_index_of_floats_or_labels_under_any_name(read, ue, ant):
    rows = long_table()
    rows = rows.assign(
        ue=(2 - rows.ue if "-" in ue else rows.ue).map(ue.format), ant=rows.ant.map(ant.format)
    )
    np.testing.assert_array_equal(read(rows.to_csv(index=False)), GRID)


def test_dims_that_seem_to_swap_the_files_axes_are_told_of(read):
    with pytest.warns(UserWarning, match="'(ant|ue)' is read as '(user|antenna)'"):
        loaded = read(long_table()[["ant", "ue", "re", "im"]].to_csv(index=False))
    np.testing.assert_array_equal(loaded, GRID.T)


def test_such_a_table_is_a_matrix_where_dims_fits_that(read):
    rows = long_table().astype(float)
    with pytest.warns(UserWarning, match="read as a matrix"):
        loaded = read(rows.to_csv(index=False), variable="channels")
    np.testing.assert_array_equal(loaded[:, 0], rows.re + 1j * rows.im)


def test_a_flag_or_a_counter_is_no_index(read):
    rows = long_table()
    with pytest.warns(UserWarning, match="indexed by 'ue', 'ant', without 'id', 'los'"):
        np.testing.assert_array_equal(read(rows.assign(los=1 - rows.ue).to_csv(index_label="id")), GRID)
    rows.insert(0, "los", 1 - rows.ue)
    with pytest.raises(InputError, match=r"could be indexed by 'los', 'ant', without 'ue'\. Name"):
        read(rows.to_csv(index=False))
    with pytest.raises(InputError, match=r"Rows are missing: there are 21, but \(ue, ant\)"):
        read(long_table()[1:].to_csv(index=False))


def indexed(labels, order):
    rows = [f"0,0,{labels[place]},{place},1" for place in order]
    return "\n".join(["draw,user,antenna,real,imag", *rows])


@pytest.mark.parametrize(
    "labels",
    [
        ["ant1", "ant2", "ant10"],
        ["Tx-1", "tx-2", "TX-10"],
        ["-30deg", "-5deg", "10deg"],
        ["0.25 m", "0.5 m", "10 m"],
        ["r1c2", "r1c10", "r2c1"],
        ["-2", "1.5", "10"],
    ],
)
@pytest.mark.parametrize("order", [(1, 2, 0), (2, 1, 0)])
def test_numbered_labels_go_by_their_numbers(read, labels, order):
    assert read(indexed(labels, order), dims=None).real.tolist() == [[0, 1, 2]]


def test_other_labels_go_by_first_appearance_which_is_said_unless_it_is_the_alphabets(read):
    assert read(indexed("ABC", (0, 1, 2)), dims=None).real.tolist() == [[0, 1, 2]]
    with pytest.warns(UserWarning, match="labels of 'antenna'.*first appear: B, C, A"):
        assert read(indexed("ABC", (1, 2, 0)), dims=None).real.tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("h10,h2\n2-1i,0.5+1i\n-1+1.5i,0.25+3i", {}),
        ("re_2,im_2,re_1,im_1\n2,-1,0.5,1\n-1,1.5,0.25,3", {}),
        ("i2,q2,i1,q1\n2,-1,0.5,1\n-1,1.5,0.25,3", INTERLEAVED),
        ("user,10,2\n0,2-1i,0.5+1i\n1,-1+1.5i,0.25+3i", {}),
        ("im,re,im,re\n1,0.5,-1,2\n3,0.25,1.5,-1", INTERLEAVED),
    ],
)
def test_columns_out_of_order_are_put_in_order_and_named(read, content, options):
    with pytest.warns(UserWarning, match="order of their numbers|'re' is read before its 'im'"):
        np.testing.assert_array_equal(read(content, **options), H)


@pytest.mark.parametrize(
    "header", ["h11,h21,h12,h22", "h_1_1,h_2_1,h_1_2,h_2_2", '"H(1,1)","H(2,1)","H(1,2)","H(2,2)"']
)
def test_subscripts_in_matlabs_order_stay(read, header):
    content = f"{header}\n0.5+1i,0.25+3i,2-1i,-1+1.5i"
    np.testing.assert_array_equal(read(content, dims=[("antenna", "user")], sizes={"user": 2}), H)


def test_rows_that_their_labels_number_otherwise_are_named(read):
    with pytest.warns(UserWarning, match="file's order, which is not that of the labels in 'who'"):
        np.testing.assert_array_equal(read(table("who,h1,h2", ["ue10", "ue2"], ROWS)), H)


def test_a_lone_column_of_whole_numbers_that_moves_the_rows_is_named(read):
    with pytest.warns(UserWarning, match="sorted by 'rssi'"):
        assert read("rssi,h\n70,1i\n65,2i", dims="antenna").tolist() == [[2j, 1j]]


def test_the_row_names_of_r_and_the_counter_of_pandas(read):
    long = pd.DataFrame({"user": [0, 0, 1, 1], "antenna": [0, 1, 0, 1], "re": H.real.flat, "im": H.imag.flat})
    for label in (None, False):
        np.testing.assert_array_equal(read(long.to_csv(index_label=label), dims=None), H)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("draw,user,antenna,h,h\n0,0,0,1i,2i\n0,0,1,3i,4i", r"(?s)'column 4'.*'column 5'"),
        ("draw,user,antenna,h\n0,0,0,1i\n0,0,NA,3i", "Line 3 has no antenna"),
        ('h1,h2,note\n1i,2i,"5 inch\n3i,4i,ok\n5i,6i,ok', "Line 2 opens a quote"),
    ],
)
def test_nothing_is_lost_in_silence(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, dims=None)
