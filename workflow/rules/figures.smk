rule case_plot:
    """A case's potential, its error, and its data or scan."""
    group:
        "case"
    input:
        upstream=upstream("case_plot"),
        changed=changed("case_plot"),
    output:
        png=report(
            f"{FIGURES}/cases/{{case}}.png",
            caption="../report/case.rst",
            category="Cases",
            labels={"case": "{case}", "file": "plot"},
        ),
        pdf=f"{FIGURES}/cases/{{case}}.pdf",
    params:
        task=task("case_plot"),
    log:
        f"{LOGS}/case_plot/{{case}}.log",
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../scripts/case_plot.py"


rule figure:
    """One entry of the config's `figures`."""
    localrule: True
    input:
        upstream=upstream("figure"),
        changed=changed("figure"),
    output:
        png=report(
            f"{FIGURES}/{{figure}}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        pdf=f"{FIGURES}/{{figure}}.pdf",
    params:
        task=task("figure"),
    log:
        f"{LOGS}/figure/{{figure}}.log",
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../scripts/figure.py"
