"""Time that the compiler's Python code would waste. Nothing here changes the code that it makes."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.errors import TypingError, termcolor
from numba.core.types.functions import BaseFunction

_OBJECTS_PER_COLLECTION = 100_000
_STACK_SLOTS = 2**16

_usual_call_type = BaseFunction.get_call_type
_call_types: dict[tuple[Any, ...], Any] = {}


@contextmanager
def shortcuts() -> Iterator[None]:
    """For the time of one compilation, during which numba's lock keeps every other out."""
    thresholds, call_type = gc.get_threshold(), BaseFunction.get_call_type
    gc.set_threshold(_OBJECTS_PER_COLLECTION)  # or it would keep looking through millions of objects
    BaseFunction.get_call_type = _remembered_call_type  # type: ignore[method-assign, assignment]
    # With colorama installed, each of the thousands of errors that numba catches itself would be coloured.
    vars(termcolor())["errmsg"] = str
    try:
        yield
    finally:
        vars(termcolor()).pop("errmsg", None)
        gc.set_threshold(*thresholds)
        BaseFunction.get_call_type = call_type  # type: ignore[method-assign]


def _remembered_call_type(function: Any, context: Any, arguments: Any, named: Any) -> Any:
    """numba works out the type of every ``+`` and ``[]`` several times, each time from the start."""
    if named or getattr(function.typing_key, "__module__", None) not in ("_operator", "builtins"):
        return _usual_call_type(function, context, arguments, named)
    if (key := (function, context, *arguments)) not in _call_types:
        try:
            _call_types[key] = _usual_call_type(function, context, arguments, named)
        except TypingError as error:
            _call_types[key] = str(error)
    if isinstance(found := _call_types[key], str):
        raise TypingError(found, highlighting=False)
    return found


def on_a_roomy_stack(call: Callable[[Any], Any], argument: Any) -> Any:
    """CPython maps and unmaps memory whenever calls cross the end of a small block of frames.

    The compiler's would do so a hundred thousand times. This frame is so large that it gets a large block.
    """
    return call(argument)


on_a_roomy_stack.__code__ = on_a_roomy_stack.__code__.replace(co_stacksize=_STACK_SLOTS)
