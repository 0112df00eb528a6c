# The rule `learning_curve`: both ROMs again, on nested subsets of the training snapshots.


rule learn_from_subset:
    input:
        **CHOICES,
        train=TRAIN,
        test=TEST,
        geometry=GEOMETRY,
    output:
        out("learning/{subset}.json"),
    log:
        out("logs/learn_from_subset/{subset}.log"),
    wildcard_constraints:
        subset=r"\d+",
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=2, minutes=20, mapped=3),
    params:
        settings=reads("learn_from_subset"),
    script:
        "../../scripts/run_step.py"


rule draw_learning_curve:
    input:
        points=learning_points,
    output:
        curves=out("learning_curve.json"),
        pictures=pictures_of("learning_curve"),
    log:
        out("logs/draw_learning_curve.log"),
    localrule: True
    conda:
        "../../envs/analysis.yaml"
    resources:
        **needs(copies=1, minutes=1),
    script:
        "../../scripts/draw_learning_curve.py"
