"""All the stages of a case in one process, as `run_case` and `eqpot invert` run them."""

from eqpot import layout
from eqpot.config.case import Case
from eqpot.potential.potential import Potential
from eqpot.results.files import Files
from eqpot.stages.potential import potential_stage
from eqpot.stages.predict import predict_stage
from eqpot.stages.scan import scan_stage
from eqpot.stages.state import prepare_states
from eqpot.threads import one_thread


def run_stages(case: Case, to_store: bool = False) -> tuple[Potential, Files]:
    """Return the potential and all files. The slow potential_draws.npz is made only if it is needed."""
    with one_thread(), case.in_its_units():
        case = case.with_adjustment()
        prepared = prepare_states(case)
        potential, files = potential_stage(case, prepared, to_store=to_store or bool(case.predict))
        if case.scan is not None:
            files |= scan_stage(case, prepared)
        if case.predict:
            files |= predict_stage(case, files[layout.DRAWS])
    return potential, files
