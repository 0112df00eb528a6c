# report.html: the summary, the figures and a live explorer of the model, in one file.


REPORT = out("report.html")


rule write_report:
    input:
        **{"test": TEST} if RUNS["test"].files else {},
        train=TRAIN,
        linear=LINEAR,
        model=MODEL,
        errors=list(ERRORS.values()),
        summary=SUMMARY,
        figures=expand(out("figures/{figure}.png"), figure=FIGURES),
    output:
        REPORT,
    log:
        out("logs/write_report.log"),
    localrule: SMALL
    conda:
        "../../envs/analysis.yaml"
    threads: threads_on_large
    resources:
        **needs(copies=2, minutes=2),
    params:
        captions={figure: (ROOT / f"workflow/report/{figure}.rst").read_text(encoding="utf-8") for figure in FIGURES},
    script:
        "../../scripts/write_report.py"
