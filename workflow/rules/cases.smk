rule airy:
    """The Airy integrals, which every case and config share."""
    input:
        check_outputs("airy"),
    output:
        table=AIRY,
    params:
        n_and_digits=lambda wildcards: (int(wildcards.n), int(wildcards.digits)),
        code=COMPUTING_CODE,
    log:
        "results/logs/airy/n{n}_digits{digits}.log",
    resources:
        mem_mb=500,
        runtime=30,
    run:
        run_job("airy", input, output, params, log, wildcards)


rule state:
    """Solve or read a case's states, check them, and sample them."""
    group:
        "case"
    input:
        check_outputs("state"),
        data=data_files,
        airy=airy_tables,
    output:
        state=f"{CASE}/state.json",
        wavefunction=f"{CASE}/wavefunction.csv",
    params:
        case=settings_for("state"),
        folder=data_folder,
        data=data_checksums,
        code=COMPUTING_CODE,
    log:
        f"{LOGS}/state/{{case}}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    run:
        run_job("state", input, output, params, log, wildcards)


rule potential:
    """Invert a case's states."""
    group:
        "case"
    input:
        check_outputs("potential"),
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
        errors=f"{CASE}/potential_errors.npz",
        budget=f"{CASE}/potential_budget.csv",
        curves=f"{CASE}/curves.csv",
        summary=f"{CASE}/summary.json",
        draws=f"{CASE}/potential_draws.npz",
        # These three have no rows unless the case has a mesh, a table or a lattice.
        automatic=f"{CASE}/potential_auto.csv",
        residuals=f"{CASE}/residuals.csv",
        samples=f"{CASE}/potential_samples.npy",
    params:
        case=settings_for("potential"),
        folder=data_folder,
        data=data_checksums,
        code=COMPUTING_CODE,
    log:
        f"{LOGS}/potential/{{case}}.log",
    resources:
        mem_mb=2000,
        runtime=30,
    run:
        run_job("potential", input, output, params, log, wildcards)


rule scan:
    """delta against h."""
    group:
        "case"
    wildcard_constraints:
        case=one_of(name for name, case in cases.items() if case.scan is not None),
    input:
        check_outputs("scan"),
        state=f"{CASE}/state.json",
        data=data_files,
        airy=airy_tables,
    output:
        table=f"{CASE}/scan.csv",
    params:
        case=settings_for("scan"),
        folder=data_folder,
        data=data_checksums,
        code=COMPUTING_CODE,
    log:
        f"{LOGS}/scan/{{case}}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    run:
        run_job("scan", input, output, params, log, wildcards)


rule predict:
    """Levels and phase shifts from the potential."""
    group:
        "case"
    wildcard_constraints:
        case=one_of(name for name, case in cases.items() if case.predict),
    input:
        check_outputs("predict"),
        draws=f"{CASE}/potential_draws.npz",
        data=data_files,
        airy=airy_tables,
    output:
        table=f"{CASE}/predictions.csv",
        warnings=f"{CASE}/predictions.json",
        budget=f"{CASE}/predictions_budget.csv",
        waves=f"{CASE}/predicted_wavefunctions.csv",
    params:
        case=settings_for("predict"),
        folder=data_folder,
        data=data_checksums,
        code=COMPUTING_CODE,
    log:
        f"{LOGS}/predict/{{case}}.log",
    resources:
        mem_mb=2000,
        runtime=30,
    run:
        run_job("predict", input, output, params, log, wildcards)


rule sweep:
    """A row for each point of a sweep."""
    localrule: True
    input:
        check_outputs("sweep"),
        summaries=of_sweep("summary.json"),
        predictions=of_sweep("predictions.csv"),
    output:
        table=f"{RESULTS}/sweeps/{{sweep}}.csv",
    params:
        sweep=sweep_settings,
        code=COMPUTING_CODE,
    log:
        f"{LOGS}/sweep/{{sweep}}.log",
    resources:
        mem_mb=500,
        runtime=5,
    run:
        run_job("sweep", input, output, params, log, wildcards)
