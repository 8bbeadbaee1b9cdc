rule case_plot:
    """A case's potential, its error, and its data, scan or predictions."""
    group:
        "case"
    input:
        check_outputs("case_plot"),
        table=f"{CASE}/potential.csv",
        curves=f"{CASE}/curves.csv",
        summary=f"{CASE}/summary.json",
        budget=f"{CASE}/potential_budget.csv",
        automatic=f"{CASE}/potential_auto.csv",
        residuals=f"{CASE}/residuals.csv",
        scan=if_the_case_has("scan.csv"),
        predictions=if_the_case_has("predictions.csv", "predictions_budget.csv"),
    output:
        png=report(
            f"{FIGURES}/cases/{{case}}.png",
            caption="../report/case.rst",
            category="Cases",
            labels={"case": "{case}", "file": "plot"},
        ),
        pdf=f"{FIGURES}/cases/{{case}}.pdf",
    params:
        code=DRAWING_CODE,
    log:
        f"{LOGS}/case_plot/{{case}}.log",
    resources:
        mem_mb=500,
        runtime=5,
    run:
        run_job("case_plot", input, output, params, log, wildcards)


rule figure:
    """One entry of the config's `figures`."""
    localrule: True
    input:
        check_outputs("figure"),
        tables=of_figure("potential.csv"),
        curves=of_figure("curves.csv"),
        summaries=of_figure("summary.json"),
        scans=of_figure("scan.csv", kind="scan"),
    output:
        png=report(
            f"{FIGURES}/{{figure}}.png",
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        pdf=f"{FIGURES}/{{figure}}.pdf",
        table=f"{FIGURES}/{{figure}}.csv",
    params:
        figure=figure_settings,
        code=DRAWING_CODE,
    log:
        f"{LOGS}/figure/{{figure}}.log",
    resources:
        mem_mb=500,
        runtime=5,
    run:
        run_job("figure", input, output, params, log, wildcards)


rule sweep_plot:
    """A sweep's potentials, and its numbers against the swept parameter."""
    localrule: True
    input:
        check_outputs("sweep_plot"),
        table=f"{RESULTS}/sweeps/{{sweep}}.csv",
        potentials=of_sweep("potential.csv"),
        curves=of_sweep("curves.csv"),
    output:
        png=report(
            f"{FIGURES}/sweeps/{{sweep}}.png",
            caption="../report/sweep.rst",
            category="Sweeps",
            labels={"sweep": "{sweep}"},
        ),
        pdf=f"{FIGURES}/sweeps/{{sweep}}.pdf",
    params:
        sweep=sweep_settings,
        cases=lambda wildcards: {point: cases[point].written for point in sweeps[wildcards.sweep].points},
        code=DRAWING_CODE,
    log:
        f"{LOGS}/sweep_plot/{{sweep}}.log",
    resources:
        mem_mb=500,
        runtime=5,
    run:
        run_job("sweep_plot", input, output, params, log, wildcards)
