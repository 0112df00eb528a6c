import pytest

from compomap import InputError
from compomap.io.inputs.table import read_table

CLEAN = "file,H,Ma,split\nd/a.dat,1,0.5,train\nd/b.dat,2,0.25,train\nd/c.dat,3,1e-1,train\nd/t.dat,1.5,0.3,test\n"


def read(tmp_path, content, parameters=None):
    path = tmp_path / "runs.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, parameters)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace("0.", "0,").replace("1.5", "1,5"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", " , ").replace("file", "File").replace("split", "SPLIT").replace("train", "Train"),
        "Runs of Monday\n\n" + CLEAN.replace("\n", ",\n,,,\n"),
        CLEAN.replace("/", "\\"),
        *(CLEAN.replace("split\n", f"split\n{units}\n") for units in (",m,-,", "-,[mm],[-],-", "unit,kg/m^3,%,")),
        CLEAN.replace("0.5", "50%").replace("0.25", "25 %").replace("1e-1", "10.0%").replace("0.3", "30%"),
        "file\n# " + CLEAN.replace("1e-1", "1D\N{MINUS SIGN}1") + "# that is all\n",
        "".join(f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    table = read(tmp_path, content)
    assert table.train.files == tuple(str(tmp_path / "d" / name) for name in ("a.dat", "b.dat", "c.dat"))
    assert table.train.parameter_names == ("H", "Ma")
    assert table.train.parameters.tolist() == [[1, 0.5], [2, 0.25], [3, 0.1]]
    assert table.test.parameters.tolist() == [[1.5, 0.3]]


def test_notes_and_constants_are_no_parameters(tmp_path):
    table = read(tmp_path, 'file,H,Re,note\na,1,5,"slow, but fine"\nb,2,5,\nc,3,5,2nd try\n')
    assert (table.train.parameter_names, table.test.files) == (("H",), ())
    assert table.train.left_out == {"the column 'Re'": "it is constant", "the column 'note'": "it holds no numbers"}
    assert read(tmp_path, CLEAN, ["Ma"]).train.parameters.tolist() == [[0.5], [0.25], [0.1]]


def test_counters_dates_and_dependent_columns_are_no_parameters_unless_listed(tmp_path):
    rows = [
        f"{k},{k + 1},{t},{t + 273.15},{k % 2},{t / 7 + k % 2:.6f},2024-01-0{k + 1}"
        for k, t in enumerate([5, 9, 6, 20, 3])
    ]
    content = "\n".join(["file,Run,C,K,n,sum,day", *rows])
    assert read(tmp_path, content).train.left_out == {
        "the column 'day'": "it holds no numbers",
        "the column 'Run'": "it only numbers the runs",
        "the column 'K'": "it is a linear function of C",
        "the column 'sum'": "it is a linear function of C, n",
    }
    assert read(tmp_path, content, ["Run", "C", "K"]).train.parameter_names == ("Run", "C", "K")
    assert read(tmp_path, "file,case\na,1\nb,2\nc,3").train.parameter_names == ("case",)


def test_small_values_on_a_logarithmic_scale_are_not_round_off(tmp_path):
    assert read(tmp_path, "file,nu\na,1e-10\nb,1e-9\nc,1").train.parameters.ravel().tolist() == [1e-10, 1e-9, 1]


def test_a_repeated_run_is_left_out_and_a_flattering_test_warned_of(tmp_path):
    (tmp_path / "d").mkdir()
    for name, content in {"a": "one", "copy": "one", "other": "two"}.items():
        (tmp_path / "d" / f"{name}.dat").write_text(content)
    for name in ("a", "copy"):
        with pytest.warns(UserWarning, match="line 6: it repeats line 2"):
            assert len(read(tmp_path, CLEAN + f"d/{name}.dat,1,0.5,train").train.files) == 3
    with pytest.raises(InputError, match=r"line 6: the same parameter values as in line 2, with another result"):
        read(tmp_path, CLEAN + "d/other.dat,1,0.5,train")
    with pytest.warns(UserWarning, match="line 6: a test at the parameters of training line 2"):
        assert len(read(tmp_path, CLEAN + "d/other.dat,1,0.5,test").test.files) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header with a column 'file'"),
        (CLEAN.replace("0.25", "O.25"), "line 3: 'O.25' in the column 'Ma' is not a number"),
        (CLEAN.replace("0.25", ""), "line 3: '' in the column 'Ma'"),
        (CLEAN.replace("0.25", "nan"), "line 3: 'nan'"),
        (CLEAN.replace("0.25", '"1,250"'), "line 3: '1,250'"),
        (CLEAN.replace("0.25", "0,25"), "line 3: 5 cells under a header of 4"),
        (CLEAN.replace(",", ";").replace("0.5", "0,5"), "line 3: the column 'Ma' has decimal commas, so '0.25' is"),
        (CLEAN.replace("test", "valid"), "line 5: the split must be train or test"),
        (CLEAN.replace("0.25", "25%"), "line 2: the column 'Ma' has per cents, so '0.5' is ambiguous"),
        (CLEAN.replace("d/a.dat,1,0.5", "d/a.dat,m,-"), "line 2: 'm' in the column 'H'"),
        (CLEAN.replace("b.dat", "b{Ma}.dat"), "line 3: no file matches 'd/b{Ma}.dat' with this row's values"),
        (CLEAN.replace("b.dat", "b*.dat"), r"line 3: no file matches .*b\*.dat"),
        (CLEAN.replace("t.dat", "a.dat"), "line 5: the same file as in line 2"),
        (CLEAN.replace("2,0.25", "1,0.5"), "line 3: the same parameter values as in line 2"),
        (CLEAN.replace("2,0.25", "1.0000000000001,0.5"), "line 3: the same parameter values as in line 2"),
        (CLEAN.replace("Ma", "H"), "the column 'H' is there twice"),
        (CLEAN.replace("1e-1,train", "1e-1,test"), "2 training snapshots, and at least 3"),
        (CLEAN.replace(",2,", ",1,").replace(",3,", ",1,"), "'H' varies in the test rows alone"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)


@pytest.mark.parametrize("file", ["", "failed", "#N/A", "-"])
def test_a_failed_run_is_left_out_with_a_notice(tmp_path, file):
    with pytest.warns(UserWarning, match="line 2: it names no file, and is left out as a failed run"):
        table = read(tmp_path, CLEAN.replace("split\n", f"split\n{file},9,,\n"))
    assert table.train.parameters.tolist() == [[1, 0.5], [2, 0.25], [3, 0.1]]


def test_a_run_that_is_marked_as_failed_but_has_a_file_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="line 3: the run is marked 'Diverged', but is used"):
        assert len(read(tmp_path, "file,H,Status\na,1,ok\nb,2,Diverged\nc,3,ok").train.files) == 3


def test_a_column_mesh_names_meshes_only_if_they_are_there(tmp_path):
    content = "file,H,mesh\na,1,one.su2\nb,2,\nc,3,two.su2"
    assert read(tmp_path, content).train.left_out == {"the column 'mesh'": "it names no file that is there"}
    touch(tmp_path, "one.su2", "coarse/a")
    assert read(tmp_path, content).train.meshes == (str(tmp_path / "one.su2"), "", str(tmp_path / "two.su2"))
    assert read(tmp_path, content.replace("one.su2", "coarse")).train.meshes == ()
    assert read(tmp_path, "file,Mesh\na,16\nb,32\nc,64").train.parameter_names == ("Mesh",)


RUNS = ["Ma0.50/a-2.vtu", "Ma0p75/a0.vtu", "Ma1e0/a10.vtu"]


@pytest.mark.parametrize(
    "content",
    [
        "file\nMa{Ma}/a{alpha}.vtu",
        "file,Ma\n" + "".join(f"Ma{{Ma:.2f}}/a{{alpha}}.vtu,{mach}\n" for mach in (0.5, 0.75, 1)),
        "file;Ma;alpha;kind\nMa{Ma}\\{kind}{alpha}.vtu;0,5;-2;a\nMa0p75/*.vtu;0,75;0;a\n*/a1?.vtu;1;10;a",
    ],
)
def test_patterns_find_the_files_and_the_numbers_in_their_names(tmp_path, content):
    folder = tmp_path / "my [runs]"
    touch(folder, *RUNS, "Ma0.50/a-2.vtu.log", "Mach/a1.vtu")
    train = read(folder, content).train
    assert train.files == tuple(str(folder / name) for name in RUNS)
    assert (train.parameter_names, train.parameters.tolist()) == (("Ma", "alpha"), [[0.5, -2], [0.75, 0], [1, 10]])


def test_a_file_that_is_there_is_no_pattern(tmp_path):
    touch(tmp_path, "a{H}", "b*", "b2", "c?")
    assert read(tmp_path, "file,H\na{H},1\nb*,2\nc?,3").train.files[:2] == (f"{tmp_path}/a{{H}}", f"{tmp_path}/b*")
