"""The files in which other files keep their data."""

from compomap.io.readers.references import referenced_files
from compomap.study.plan import make_plan
from compomap.study.settings import Settings

XDMF = """<Xdmf><Domain><Grid>
<DataItem Format="HDF">C:\\old\\place\\flow.h5:/points</DataItem> <DataItem Format="HDF">flow.h5:/p</DataItem>
<DataItem Format="Binary">raw.bin</DataItem> <DataItem>1 2 3</DataItem> <DataItem Format="HDF">lost.h5:/p</DataItem>
</Grid></Domain></Xdmf>"""
PIECES = '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid><Piece Source="raw.bin"/></PUnstructuredGrid></VTKFile>'


def test_they_are_found_and_count_among_the_contents_of_a_run(tmp_path):
    texts = {"a.xdmf": XDMF, "b.pvtu": PIECES, "c.xdmf": XDMF[:40], "flow.h5": "1", "raw.bin": "2"}
    for name, text in (texts | {"runs.csv": "file,mu\na.xdmf,1\nb.pvtu,2\nc.xdmf,3"}).items():
        (tmp_path / name).write_text(text)
    found = [[file.name for file in referenced_files(tmp_path / name)] for name in texts]
    assert found == [["flow.h5", "raw.bin"], ["raw.bin"], [], [], []]

    settings = Settings(snapshots={"table": tmp_path / "runs.csv"})
    before = make_plan(settings).contents["train"]
    (tmp_path / "flow.h5").write_text("3")
    assert [file for file, _ in make_plan(settings).contents["train"].items() - before.items()] == [
        f"{tmp_path}/flow.h5"
    ]
