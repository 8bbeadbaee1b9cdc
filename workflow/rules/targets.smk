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


# Each case, sweep and figure is a target under its own name.
for name in dict.fromkeys([*cases, *sweeps, *figures]):

    rule:
        name:
            target_name(name)
        localrule: True
        input:
            results=results_named(name),
