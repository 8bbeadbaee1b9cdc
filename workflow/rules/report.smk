rule html_report:
    """One self-contained page, and one table of all the cases."""
    localrule: True
    input:
        check_outputs("html_report"),
        tables=tables_of(cases),
        sweeps=expand(f"{RESULTS}/sweeps/{{sweep}}.csv", sweep=sweeps),
        case_plots=expand(f"{FIGURES}/cases/{{case}}.png", case=plain_cases),
        sweep_plots=expand(f"{FIGURES}/sweeps/{{sweep}}.png", sweep=sweeps),
        figures=expand(f"{FIGURES}/{{figure}}.{{suffix}}", figure=figures, suffix=["png", "csv"]),
        paper=[*rules.claims.output, *rules.evidence.output.png] if project.config.paper else [],
    output:
        page=f"{RESULTS}/report.html",
        table=f"{RESULTS}/cases.csv",
        latex=f"{RESULTS}/cases.tex",
    params:
        report=report_settings,
        code=DRAWING_CODE,
    log:
        f"{LOGS}/report.log",
    resources:
        mem_mb=500,
        runtime=5,
    run:
        run_job("html_report", input, output, params, log, wildcards)
