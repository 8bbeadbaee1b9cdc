rule airy:
    """The Airy integrals, which every case and config share."""
    input:
        upstream=upstream("airy"),
        changed=changed("airy"),
    output:
        table=airy_files.PATTERN,
    params:
        task=task("airy"),
    log:
        "results/logs/airy/n{n}_digits{digits}.log",
    resources:
        mem_mb=500,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/airy.py"


rule state:
    """Solve or read a case's states, check them, and sample them."""
    group:
        "case"
    input:
        upstream=upstream("state"),
        changed=changed("state"),
    output:
        description=f"{CASE}/{layout.STATE}",
        wavefunction=f"{CASE}/{layout.WAVEFUNCTION}",
    params:
        task=task("state"),
    log:
        f"{LOGS}/state/{{case}}.log",
    resources:
        mem_mb=1000,
        runtime=15,
    conda:
        ENVIRONMENT
    script:
        "../scripts/state.py"
