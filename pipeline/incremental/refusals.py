"""What PySAT's solvers and RC2 have, and `Solver` and `MaxSAT` do not."""

from typing import NoReturn

from sls_runtime.errors import UsageError

_NOT_OFFERED = {
    "native XOR constraints; add their clauses, which a hard call recognises": "add_xor_clause",
    "proofs; pipeline.solve(proof=...) writes one": "get_proof",
    "external propagators": "connect_propagator disconnect_propagator enable_propagator "
    "disable_propagator propagator_active observe ignore reset_observed is_decision",
    "a budget of decisions; use conf_budget or prop_budget": "dec_budget",
    "control over one backend": "configure set_activities get_activities apply_jw flip_bits",
    "pools of variables; ask nof_vars": "attach_vpool sync_vars sync_vpool",
}
LACKS = {name: what for what, names in _NOT_OFFERED.items() for name in names.split()}
_NOT_OF_MAXSAT = {
    "its SAT solver; use add_clause, or a pipeline.Solver beside it": "oracle processor pool",
    "the state of RC2's method; ask model, cost and lower_bound": "sels sels_set sall smap s2cl "
    "sneg wght owgt sums bnds tobj swgt filt garbage core core_sels core_sums minw rels",
    "the steps of RC2's method; call compute": "init compute_ active_assumps get_core "
    "process_core adapt_am1 process_am1 trim_core minimize_core exhaust_core process_sels "
    "process_sums create_sum update_sum set_bound filter_assumps",
}
MAXSAT_LACKS = {name: what for what, names in _NOT_OF_MAXSAT.items() for name in names.split()}


def refuse(name: str) -> NoReturn:
    raise NotImplementedError(f"pipeline.Solver does not offer {LACKS[name]}")


class Deleted:
    def __getattr__(self, _name: str) -> NoReturn:
        raise UsageError("this solver has been deleted")
