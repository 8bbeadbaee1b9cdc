if plan.config.paper:

    rule claims:
        """Check the paper's claims, with its own parameters."""
        localrule: True
        input:
            upstream=upstream("claims"),
            changed=changed("claims"),
        output:
            claims=report(
                f"{RESULTS}/{layout.CLAIMS}",
                caption="../report/claims.rst",
                category="The paper",
                labels={"item": "claims"},
            ),
            mesh_errors=f"{RESULTS}/{layout.MESH_ERRORS}",
            tail=f"{RESULTS}/{layout.TAIL}",
        params:
            task=task("claims"),
        log:
            f"{LOGS}/claims.log",
        resources:
            mem_mb=500,
            runtime=5,
        conda:
            ENVIRONMENT
        script:
            "../scripts/claims.py"

    rule evidence:
        """Plot the evidence for the verdicts."""
        localrule: True
        input:
            upstream=upstream("evidence"),
            changed=changed("evidence"),
        output:
            mesh_errors=report(
                f"{FIGURES}/paper/mesh_errors.png",
                caption="../report/mesh_errors.rst",
                category="The paper",
                labels={"item": "error at each mesh point"},
            ),
            tail=report(
                f"{FIGURES}/paper/salpeter_tail.png",
                caption="../report/salpeter_tail.rst",
                category="The paper",
                labels={"item": "Salpeter tail"},
            ),
            pdf=[f"{FIGURES}/paper/{name}.pdf" for name in ("mesh_errors", "salpeter_tail")],
        params:
            task=task("evidence"),
        log:
            f"{LOGS}/evidence.log",
        resources:
            mem_mb=500,
            runtime=5,
        conda:
            ENVIRONMENT
        script:
            "../scripts/evidence.py"


rule html_report:
    """One self-contained page."""
    localrule: True
    input:
        upstream=upstream("report"),
        changed=changed("report"),
    output:
        page=f"{RESULTS}/report.html",
    params:
        task=task("report"),
    log:
        f"{LOGS}/report.log",
    resources:
        mem_mb=500,
        runtime=5,
    conda:
        ENVIRONMENT
    script:
        "../scripts/report.py"
