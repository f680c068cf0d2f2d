"""What the kernel needs of Numba and llvmlite beyond their public interface, and what to say if it is not there."""

import pkgutil
import sys

from wabah.base.errors import WabahError
from wabah.base.messages import Message

_KNOWN_TO_WORK = "numba>=0.61,<0.69"
# Those that are used outside Numba's compiler. Any other shows its absence when the kernel is compiled.
_PARTS = {
    "numba": ("config.CPU_NAME", "config.CPU_FEATURES", "types"),
    "numba.core.cgutils": ("for_range", "for_range_slice"),
    "numba.core.codegen": ("get_host_cpu_features",),
    "numba.core.event": ("Listener", "register"),
    "numba.extending": ("lower_builtin", "models", "register_model", "type_callable"),
    "llvmlite.binding": ("Target", "create_mcjit_compiler", "get_host_cpu_name", "parse_assembly"),
    "llvmlite.ir": ("IRBuilder", "VectorType"),
}


def require_parts() -> None:
    try:
        for module, names in _PARTS.items():
            __import__(module)
            for name in names:
                pkgutil.resolve_name(f"{module}:{name}")
    except (ImportError, AttributeError, OSError) as error:
        raise unfit_numba(error) from error


def unfit_numba(error: Exception) -> WabahError:
    version = getattr(sys.modules.get("numba"), "__version__", "?")
    reason = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
    return WabahError(Message("engine.unfit_numba", version=version, needed=_KNOWN_TO_WORK, reason=reason))
