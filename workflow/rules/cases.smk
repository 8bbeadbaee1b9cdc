rule airy:
    """The Airy integrals, which every case and config share."""
    input:
        key=airy_key,
    output:
        table=AIRY,
    log:
        "results/logs/airy/n{n}_digits{digits}.log",
    resources:
        mem_mb=500,
        runtime=30,
    run:
        run_job(input, output, log, wildcards)


rule state:
    """Solve or read a case's states, check them, and sample them."""
    group:
        "case"
    input:
        key=case_key("state"),
        data=data_files,
        airy=airy_tables,
    output:
        state=f"{CASE}/state.json",
        wavefunction=f"{CASE}/wavefunction.csv",
    log:
        f"{LOGS}/state/{{case}}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    run:
        run_job(input, output, log, wildcards)


rule potential:
    """Invert a case's states."""
    group:
        "case"
    input:
        key=case_key("potential"),
        state=f"{CASE}/state.json",
        data=data_files,
        airy=airy_tables,
    output:
        table=report(
            f"{CASE}/potential.csv",
            caption="../report/table.rst",
            category="Cases",
            labels={"case": "{case}", "file": "table"},
        ),
        curves=f"{CASE}/curves.csv",
        summary=f"{CASE}/summary.json",
    log:
        f"{LOGS}/potential/{{case}}.log",
    resources:
        mem_mb=2000,
        runtime=30,
    run:
        run_job(input, output, log, wildcards)


rule potential_extra:
    """A file that `potential` writes for some kinds of case alone, such as residuals.csv."""
    localrule: True
    wildcard_constraints:
        file=one_of(f"{name}/{file}" for name, case in cases.items() for file in case.extra_files),
    input:
        table=potential_beside,
    output:
        extra=f"{RESULTS}/cases/{{file}}",


rule scan:
    """delta against h."""
    group:
        "case"
    wildcard_constraints:
        case=one_of(name for name, case in cases.items() if case.scan is not None),
    input:
        key=case_key("scan"),
        state=f"{CASE}/state.json",
        data=data_files,
        airy=airy_tables,
    output:
        table=f"{CASE}/scan.csv",
    log:
        f"{LOGS}/scan/{{case}}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    run:
        run_job(input, output, log, wildcards)


rule predict:
    """Levels and phase shifts from the potential, and from the draws that `potential` wrote beside it."""
    group:
        "case"
    wildcard_constraints:
        case=one_of(name for name, case in cases.items() if case.predict),
    input:
        key=case_key("predict"),
        potential=f"{CASE}/potential.csv",
        summary=f"{CASE}/summary.json",
        data=data_files,
        airy=airy_tables,
    output:
        table=f"{CASE}/predictions.csv",
        warnings=f"{CASE}/predictions.json",
    log:
        f"{LOGS}/predict/{{case}}.log",
    resources:
        mem_mb=2000,
        runtime=30,
    run:
        run_job(input, output, log, wildcards)


rule sweep:
    """A row for each point of a sweep."""
    localrule: True
    input:
        key=key("sweep", sweep_settings),
        summaries=of_sweep("summary.json"),
        predictions=of_sweep("predictions.csv"),
    output:
        table=f"{RESULTS}/sweeps/{{sweep}}.csv",
    log:
        f"{LOGS}/sweep/{{sweep}}.log",
    resources:
        mem_mb=500,
        runtime=5,
    run:
        run_job(input, output, log, wildcards)
