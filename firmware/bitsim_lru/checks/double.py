"""Double computation: work a result out again, and compare."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


def differs(result: object, compute: "Callable[..., object]", *inputs: object) -> bool:
    """`compute` must keep no state. A fault that spoils both runs alike is not seen."""
    return compute(*inputs) != result
