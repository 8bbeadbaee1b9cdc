if project.config.paper:

    rule claims:
        """Check the paper's claims, with its own parameters."""
        localrule: True
        input:
            check_outputs("claims"),
            airy=expand(AIRY, n=paper.AIRY_TABLE[0], digits=paper.AIRY_TABLE[1]),
        output:
            claims=report(
                f"{RESULTS}/claims.csv",
                caption="../report/claims.rst",
                category="The paper",
                labels={"item": "claims"},
            ),
            evidence=[f"{RESULTS}/{file}" for file in paper.TABLES if file != "claims.csv"],
        params:
            code=COMPUTING_CODE,
        log:
            f"{LOGS}/claims.log",
        resources:
            mem_mb=500,
            runtime=5,
        run:
            run_job("claims", input, output, params, log, wildcards)

    rule evidence:
        """Plot the evidence for the verdicts."""
        localrule: True
        input:
            check_outputs("evidence"),
            evidence=rules.claims.output.evidence,
        output:
            png=[
                report(
                    f"{FIGURES}/paper/{name}.png",
                    caption="../report/evidence.rst",
                    category="The paper",
                    labels={"item": name.replace("_", " ")},
                )
                for name in paper.PICTURES
            ],
            pdf=expand(f"{FIGURES}/paper/{{name}}.pdf", name=paper.PICTURES),
        params:
            code=DRAWING_CODE,
        log:
            f"{LOGS}/evidence.log",
        resources:
            mem_mb=500,
            runtime=5,
        run:
            run_job("evidence", input, output, params, log, wildcards)
