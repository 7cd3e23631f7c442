"""Two passes that we add to numba's compiler. `sls_runtime.jit.decorators` says why."""

from typing import Any

from llvmlite import ir as llvm
from numba.core import (
    compiler,
    compiler_machinery,
    ir,
    ir_utils,
    typed_passes,
    types,
    untyped_passes,
)
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def _unsigned(_context: Any, index: Any) -> Any:
    """Return an integer as unsigned, and any other kind of index as it is."""
    result = types.uintp if isinstance(index, types.Integer) else index

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return context.cast(builder, arguments[0], index, result)

    return result(index), generate


@intrinsic  # type: ignore[untyped-decorator]
def _keep_rolled(_context: Any) -> Any:
    """Emit no instruction, but one that LLVM may not copy into the remainder of a loop."""

    def generate(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        nothing = llvm.InlineAsm(llvm.FunctionType(llvm.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind"))
        return context.get_dummy_value()

    return types.void(), generate


def _call(function: Any, arguments: list[Any], scope: Any, place: Any) -> list[Any]:
    """Return the statements that call an intrinsic. The last one assigns the result."""
    callee, result = scope.redefine("$callee", place), scope.redefine("$result", place)
    return [
        ir.Assign(ir.Global("_", function, place), callee, place),
        ir.Assign(ir.Expr.call(callee, arguments, (), place), result, place),
    ]


class _BlockPass(compiler_machinery.FunctionPass):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()

    def rewrite(self, block: Any, blocks: dict[int, Any]) -> None:
        raise NotImplementedError

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for block in blocks.values():
            self.rewrite(block, blocks)
        state.func_ir._definitions = ir_utils.build_definitions(blocks)
        return True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignedIndices(_BlockPass):
    """Turn every `array[index]` into `array[_unsigned(index)]`."""

    _name = "unsigned_indices"

    def rewrite(self, block: Any, blocks: dict[int, Any]) -> None:
        body = []
        for statement in block.body:
            access = statement.value if isinstance(statement, ir.Assign) else statement
            if isinstance(access, ir.SetItem) or getattr(access, "op", None) == "getitem":
                body += _call(_unsigned, [access.index], block.scope, access.loc)
                access.index = body[-1].target
            body.append(statement)
        block.body = body


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _RolledLoops(_BlockPass):
    """Start the body of every `for` loop with `_keep_rolled()`."""

    _name = "rolled_loops"

    def rewrite(self, block: Any, blocks: dict[int, Any]) -> None:
        if any(block.find_exprs("iternext")):
            body = blocks[block.terminator.truebr]
            body.body[:0] = _call(_keep_rolled, [], body.scope, body.loc)


class VectorCompiler(compiler.CompilerBase):  # type: ignore[misc]
    added: tuple[Any, ...] = (_UnsignedIndices,)

    def define_pipelines(self) -> list[Any]:
        """Of numba's passes, only those that plain loops without reference counts need."""
        passes = compiler_machinery.PassManager("kernel")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.DeadBranchPrune,
            untyped_passes.GenericRewrites,
            *self.added,
            untyped_passes.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class RolledCompiler(VectorCompiler):
    added = (_UnsignedIndices, _RolledLoops)
