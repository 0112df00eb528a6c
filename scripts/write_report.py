"""Write report.html."""

from compomap.runner.jobs import running

with running(snakemake, __file__) as job:
    from compomap.io.store.atomic import write_text
    from compomap.io.store.files import read_named
    from compomap.io.store.provenance import record_of
    from compomap.report.explorer.export import export_explorer
    from compomap.report.history import trace
    from compomap.report.page import Picture, render_page

    figures = zip(job.params["captions"].items(), job.inputs.pop("figures"), strict=True)
    pictures = {name: Picture.read(png, caption) for (name, caption), png in figures}
    files, (page,) = read_named(job.inputs), job.outputs
    summary = files.pop("summary")
    explorer = export_explorer(summary["settings"]["sensor"], summary["settings"]["gamma"], **files)
    history = trace(job.folder, summary["provenance"], ["note_registration", *(f"draw_{name}" for name in pictures)])
    write_text(page, render_page(summary, explorer, pictures, history, record_of(page)))
