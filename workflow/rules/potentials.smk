# A rule's outputs are fixed, so there is one rule for each set of files that a case can make.
for suffix, extras in {
    "": [],
    "_on_mesh": [layout.AUTOMATIC],
    "_from_table": [layout.RESIDUALS],
    "_from_table_on_mesh": [layout.AUTOMATIC, layout.RESIDUALS],
}.items():

    rule:
        """Invert a case's states."""
        name:
            f"potential{suffix}"
        wildcard_constraints:
            case=one_of(plan.cases_writing(extras)),
        group:
            "case"
        input:
            upstream=upstream("potential"),
            changed=changed("potential"),
        output:
            table=report(
                f"{CASE}/{layout.POTENTIAL}",
                caption="../report/table.rst",
                category="Cases",
                labels={"case": "{case}", "file": "table"},
            ),
            summary=f"{CASE}/{layout.SUMMARY}",
            others=[f"{CASE}/{file}" for file in (layout.CURVES, *extras)],
        params:
            task=task("potential"),
        log:
            f"{LOGS}/potential/{{case}}.log",
        resources:
            mem_mb=2000,
            runtime=30,
        conda:
            ENVIRONMENT
        script:
            "../scripts/potential.py"


rule scan:
    """delta against h."""
    wildcard_constraints:
        case=one_of(key[1] for key in plan.jobs if key[0] == "scan"),
    group:
        "case"
    input:
        upstream=upstream("scan"),
        changed=changed("scan"),
    output:
        table=f"{CASE}/{layout.SCAN}",
    params:
        task=task("scan"),
    log:
        f"{LOGS}/scan/{{case}}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    conda:
        ENVIRONMENT
    script:
        "../scripts/scan.py"
