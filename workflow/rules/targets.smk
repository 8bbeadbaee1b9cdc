rule cases:
    """The tables of every case and sweep."""
    localrule: True
    input:
        tables=tables_of(cases),
        sweeps=expand(f"{RESULTS}/sweeps/{{sweep}}.csv", sweep=sweeps),


rule figures:
    """Every picture."""
    localrule: True
    input:
        figures=pictures("{name}", figures),
        cases=pictures("cases/{name}", plain_cases),
        sweeps=pictures("sweeps/{name}", sweeps),
        paper=rules.evidence.output if project.config.paper else [],


for name in released.NAMES:

    rule:
        """The inversion of one kind of case, under the name that its rule had in eqpot 0.1.0."""
        name:
            name
        localrule: True
        input:
            tables=inversions_under(name),


released.pass_on_resources(run_job.snakemake, rules.potential, cases)

for name in dict.fromkeys([*cases, *sweeps, *figures]):

    rule:
        name:
            target_name(name)
        localrule: True
        input:
            results=results_named(name),
