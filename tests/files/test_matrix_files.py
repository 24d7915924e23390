import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from pmuplace import InputError
from pmuplace.files.matrices import Wanted, read_matrix, read_vector

MATRIX = np.array([[4, 0.5, -1], [0.5, 3, 0.25], [-1, 0.25, 2]])
SQUARE = Wanted(square=True)


def saved(tmp_path, text, encoding="utf-8", name="m.csv"):
    path = tmp_path / name
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "4,0.5,-1\n0.5,3,0.25\n-1,0.25,2",
        ",0,1,2\n0,4,0.5,-1\n1,0.5,3,0.25\n2,-1,0.25,2\n",
        ",7,9,30\n7,4,0.5,-1\n9,0.5,3,0.25\n30,-1,0.25,2\n",
        "bus,1,2,3\n1,4,0.5,-1\n2,0.5,3,0.25\n3,-1,0.25,2\n",
        "0,1,2\n4,0.5,-1\n0.5,3,0.25\n-1,0.25,2\n",
        "1,4,0.5,-1\n2,0.5,3,0.25\n3,-1,0.25,2\n",
        "a,b,ç\n4,0.5,-1\n0.5,3,0.25\n-1,0.25,2\n",
        "a,4,0.5,-1\nb,0.5,3,0.25\nc,-1,0.25,2\n",
        '"","V1","V2","V3"\n"1",4,0.5,-1\n"2",0.5,3,0.25\n"3",-1,0.25,2\n',
        "4;0,5;-1\r\n0,5;3;0,25\r\n-1;0,25;2\r\n",
        "a,b,c,name,remark\n4,0.5,-1,a,checked\n0.5,3,0.25,b,\n-1,0.25,2,c,\n",
        "4,,0.5,-1\n0.5,,3,0.25\n-1,,0.25,2\n",
        ",c,a,b\na,-1,4,0.5\nb,0.25,0.5,3\nc,2,-1,0.25\n",
        ",30,7,9\n7,-1,4,0.5\n9,0.25,0.5,3\n30,2,-1,0.25\n",
        "sep=;\n4;0.5;-1\n0.5;3;0.25\n-1;0.25;2\n",
        "Gain matrix, May 2026\n\n 4 \t0.5\t-1\n\t\t\n0.5\t3\t0.25\n-1\t0.25\t2\n",
        "# by savetxt\n4.0e+00  5e-1 -1\n0.5 3 0.25\n-1 0.25 2\n",
        "4,0.5,-1,,\n0.5,3,0.25,,\n-1,0.25,2,,\n,,,,\n",
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    assert np.array_equal(read_matrix(saved(tmp_path, text, encoding), SQUARE), MATRIX)


def test_data_that_look_like_labels_stay_data(tmp_path):
    assert read_matrix(saved(tmp_path, "1,2\n2,5\n"), SQUARE).tolist() == [[1, 2], [2, 5]]
    assert read_matrix(saved(tmp_path, "0,1\n1,0\n2,2\n"), Wanted(columns=2)).tolist() == [[0, 1], [1, 0], [2, 2]]
    assert read_matrix(saved(tmp_path, ",0,1\n0,5,6\n"), Wanted(columns=2)).tolist() == [[5, 6]]
    assert read_matrix(saved(tmp_path, "7\n"), SQUARE).tolist() == [[7]]


@pytest.mark.parametrize(
    "text",
    [
        "1\n2\n0.5\n",
        "1,2,0.5\n",
        "sigma\n1\n2\n0.5\n",
        "Sigma,bus\n1,1\n2,2\n0.5,3\n",
        ",0\n0,1\n1,2\n2,0.5\n",
        "0\n1\n2\n0.5\n",
        "bus;σ\n4;1\n7;2\n9;0,5\n",
    ],
)
def test_vectors(tmp_path, text):
    assert read_vector(saved(tmp_path, text), 3).tolist() == [1, 2, 0.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4,1\n1,x\n", "line 2: column 2 is 'x'"),
        ("4,1\n1,nan\n", "line 2: column 2 is NaN"),
        ("4,,1\n1,2,3\n1,2,3\n", "line 1: column 2 is empty"),
        ("x,0.5\n0.5,3\n", "line 1: column 1 is 'x'"),
        ("4,1,0\n1,4,0\n0,0", "line 3: this row has 2 values"),
        ("1,234\t0\n0\t5\n", "may separate thousands or decimals"),
        ("1.234;0,5\n0,5;3\n", "line 1: the point in column 1 '1.234'"),
        ("#DIV/0!,0.5\n0.5,3\n", "line 1: column 1 is '#DIV/0!'"),
        ("a,b\n", "no numbers"),
        ("\n", "empty"),
    ],
)
def test_bad_tables_name_their_cell(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(saved(tmp_path, text), SQUARE)


@pytest.mark.parametrize("name", ["m.npy", "m.mat", "sparse.mat", "m.mtx", "sparse.mtx"])
def test_other_formats_whole_and_cut_short(tmp_path, name):
    path, matrix = tmp_path / name, sp.coo_array(MATRIX) if "sparse" in name else MATRIX
    writers = {
        ".npy": np.save,
        ".mat": lambda path, matrix: scipy.io.savemat(path, {"n": 3, "G": matrix, "note": "text", "v": [1, 2]}),
        ".mtx": scipy.io.mmwrite,
    }
    writers[path.suffix](path, matrix)
    assert np.array_equal(sp.coo_array(read_matrix(path, SQUARE)).toarray(), MATRIX)
    content = path.read_bytes()
    path.write_bytes(content[: len(content) * 3 // 5])
    with pytest.raises(InputError, match=name):
        read_matrix(path, SQUARE)


def test_pickles_and_ambiguous_files_are_refused(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, {}], dtype=object))
    scipy.io.savemat(tmp_path / "two.mat", {"A": MATRIX, "B": MATRIX})
    with pytest.raises(InputError, match="of numbers"):
        read_matrix(tmp_path / "objects.npy", SQUARE)
    with pytest.raises(InputError, match=r"2 matrices.*\(A, B\)"):
        read_matrix(tmp_path / "two.mat", SQUARE)
