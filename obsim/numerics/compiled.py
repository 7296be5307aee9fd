"""The kernel decorator, and elementary functions that the compiler can vectorise.

Calls into libm keep a loop scalar. These polynomials do not, and are good to about 1e-8.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload, register_jitable

from obsim.numerics.arrays import Floats
from obsim.numerics.kernel_cache import KernelCache, source_digest

Function = TypeVar("Function", bound=Callable[..., Any])
Each = Floats | float

# No fast-math. With it, a kernel rounds one way when just compiled and another when loaded from
# the cache, and a survey's tables would depend on which process ran it.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
LANES = 8
"""A loop over a multiple of this many numbers leaves no scalar remainder."""
_LN_2 = math.log(2.0)
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(8))
_COS_SERIES = tuple(1 / math.factorial(2 * n) for n in range(8))
_SIN_SERIES = tuple(1 / math.factorial(2 * n + 1) for n in range(8))
_LOG_SERIES = tuple(2 / (2 * n + 1) for n in range(8))
_ATAN_SERIES = tuple((-1) ** n / (2 * n + 1) for n in range(8))
_TWO_TO_52 = 2.0**52
_BITS_OF_TWO_TO_52 = 0x4330000000000000
_BITS_OF_ONE = 0x3FF0000000000000
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep the machine code on disk."""
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """A kernel that is inlined. It makes no arrays, and so need not count references to any."""
    return _compile(function, _nrt=False, forceinline=True)


def kernel_part(function: Function) -> Function:
    """A step that one kernel alone takes. Pasted in before compiling, it is compiled only once."""
    return cast(Function, numba.njit(inline="always")(function))


def either_way(function: Function) -> Function:
    """A function that strings kernels together: compiled into a kernel that calls it, else Python.

    A kernel is optimised afresh inside each of its callers. So one fit, which leaves these to
    Python, compiles in half the time, while a survey's thousands pay nothing for Python's calls.
    """
    source_digest(function)  # so that its callers' caches watch its file
    return cast(Function, register_jitable(**_OPTIONS)(function))


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError):  # no folder can be written to
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


@intrinsic  # type: ignore[untyped-decorator]
def _fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real = values[0].type
        kind = ir.FunctionType(real, [real] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [real], kind), values)

    real = numba.float32 if a == b == c == numba.float32 else numba.float64
    return real(real, real, real), emit


fma = cast(Callable[[Any, Any, Any], float], _fma)
"""a × b + c inside a kernel, in one instruction where the processor has it.

It is in single precision if all three are.
"""


def each(values: Each, place: int) -> float:
    """An array's value at `place`, or the one number that serves for all."""
    return float(values[place] if isinstance(values, np.ndarray) else values)


@overload(each, jit_options={"forceinline": True, "_nrt": False})
def _each(values, place):  # type: ignore[no-untyped-def]
    is_array = isinstance(values, numba.types.Array)
    return (lambda values, place: values[place]) if is_array else (lambda values, place: values)


@inner_kernel
def _polynomial(x: float, c: tuple[float, ...]) -> float:
    """Of degree 7, by Estrin's scheme, whose steps need not wait for one another."""
    square = x * x
    low = fma(fma(c[3], x, c[2]), square, fma(c[1], x, c[0]))
    high = fma(fma(c[7], x, c[6]), square, fma(c[5], x, c[4]))
    return fma(high, square * square, low)


@inner_kernel
def exp(x: float) -> float:
    """e to the power x, for x below 700. It never falls below 1e-200, so no product is denormal."""
    x = x if x > -460.0 else -460.0
    twos = np.floor(fma(x, 1 / _LN_2, 0.5))
    r = fma(twos, -_LN_2, x)
    bits = np.float64(twos + (_TWO_TO_52 + 1023)).view(np.int64) << 52
    return float(_polynomial(r, _EXP_SERIES) * np.int64(bits).view(np.float64))


@inner_kernel
def single_exp(x: float) -> float:
    """e to the power x ≤ 0 in single precision, good to 2e-6 near zero, and never below 1e-31."""
    single = np.float32
    twos = (x if x > single(-70) else single(-70)) * single(1 / _LN_2)
    whole = np.rint(twos)
    r = (twos - whole) * single(_LN_2)
    low, middle = single(1) + r, fma(single(1 / 6), r, single(1 / 2))
    high = fma(single(1 / 120), r, single(1 / 23.91))  # raised to stand for the term left out
    series = fma(fma(high, r * r, middle), r * r, low)
    bits = single(whole + single(2**23 + 127)).view(np.int32) << 23
    return series * np.int32(bits).view(single)  # type: ignore[return-value]


@inner_kernel
def log(x: float) -> float:
    """The natural logarithm of a positive, normal number."""
    bits = np.float64(x).view(np.int64)
    biased_twos = (bits + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)) >> 52
    mantissa = np.int64(bits - (biased_twos << 52) + _BITS_OF_ONE).view(np.float64)
    twos = np.int64(biased_twos | _BITS_OF_TWO_TO_52).view(np.float64) - (_TWO_TO_52 + 1023)
    z = (mantissa - 1) / (mantissa + 1)
    return float(fma(twos, _LN_2, z * _polynomial(z * z, _LOG_SERIES)))


@inner_kernel
def cos_sin(turns: float) -> tuple[float, float]:
    """The cosine and sine of 2π × turns."""
    half = math.pi * (turns - np.floor(turns + 0.5))
    q = -half * half
    cos, sin = _polynomial(q, _COS_SERIES), half * _polynomial(q, _SIN_SERIES)
    return fma(-2 * sin, sin, 1.0), 2 * sin * cos


@inner_kernel
def turns_of(cos: float, sin: float) -> float:
    """The inverse of `cos_sin`, from −½ to ½."""
    tangent = sin / (1 + abs(cos))  # of half the angle, which is then halved twice more
    tangent /= 1 + math.sqrt(fma(tangent, tangent, 1.0))
    tangent /= 1 + math.sqrt(fma(tangent, tangent, 1.0))
    turns = 4 / math.pi * tangent * _polynomial(tangent * tangent, _ATAN_SERIES)
    return turns if cos >= 0 else math.copysign(0.5, sin) - turns


@inner_kernel
def copy(source: Floats, target: Floats) -> None:
    """Fill `target` from the start of `source`. Assigning to a slice takes seconds to compile."""
    for j in range(len(target)):
        target[j] = source[j]


@inner_kernel
def sum_of(values: Floats) -> float:
    """The sum, in four parts that the processor can add at once."""
    a = b = c = d = 0.0
    part = len(values) >> 2
    for j in range(part):
        a, b = a + values[j], b + values[part + j]
        c, d = c + values[np.uint64(2 * part + j)], d + values[np.uint64(3 * part + j)]
    for j in range(4 * part, len(values)):
        a += values[j]
    return (a + b) + (c + d)


@inner_kernel
def largest(values: Floats) -> float:
    """The maximum, in the same way."""
    a = b = c = d = -np.inf
    part = len(values) >> 2
    for j in range(part):
        a, b = max(a, values[j]), max(b, values[part + j])
        c, d = max(c, values[np.uint64(2 * part + j)]), max(d, values[np.uint64(3 * part + j)])
    for j in range(4 * part, len(values)):
        a = max(a, values[j])
    return max(max(a, b), max(c, d))
