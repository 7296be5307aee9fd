"""Where a kernel's machine code is kept between commands, and when it is thrown away."""

import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

NOTICE = "note: compiling for this machine; the result is kept, so the next run starts sooner"
logger = logging.getLogger(__name__)
_DIGESTS: dict[str, str] = {}  # by module


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's cache for `function`. Making one raises RuntimeError if no folder can be written."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # numba watches only a kernel's own file, though those that it calls are built into it.
        # It discards what another version of itself wrote, so the sources join its version.
        self._cache_file._version += source_digest(function)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel as it was kept, or None if it must be compiled."""
        # numba would first import all that it could ever compile, a third of a small fit's time.
        rtsys.initialize(context)
        kept = None
        with self._guard_against_spurious_io_errors():
            kept = self._load_overload(signature, context)
        if kept is None:
            logger.info(NOTICE)
        return kept


def source_digest(function: Callable[..., Any]) -> str:
    """A hash of a kernel's file, and of the files of kernels that it imports, however remotely."""
    if function.__module__ not in _DIGESTS:
        source = Path(function.__code__.co_filename).read_text(encoding="utf-8")
        imported = set()
        for parent, names in re.findall(r"^from (obsim\S*) import (\([^)]*|.*)", source, re.M):
            imported |= {parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))}
        source += "".join(_DIGESTS.get(module, "") for module in sorted(imported))
        _DIGESTS[function.__module__] = hashlib.sha256(source.encode()).hexdigest()
    return _DIGESTS[function.__module__]
