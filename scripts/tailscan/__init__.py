"""Heavy-tailed p-value combination tests, and a GWAS region scan built on them."""

from importlib import import_module

__version__ = "0.2.0"
TYPE_CHECKING = False  # importing typing would double the start of every job

# Loaded on first use, so that the launcher and small jobs do not pay for NumPy.
_HOMES = {
    "combine": "api",
    "combine_groups": "api",
    "CombinedResult": "api",
    "DependenceWarning": "api",
    "Transform": "custom",
    "truncated_cauchy_bounds": "approximations",
}
__all__ = [
    "CombinedResult",
    "DependenceWarning",
    "Transform",
    "combine",
    "combine_groups",
    "truncated_cauchy_bounds",
]

if TYPE_CHECKING:
    from tailscan.stats.api import CombinedResult, DependenceWarning, combine, combine_groups
    from tailscan.stats.approximations import truncated_cauchy_bounds
    from tailscan.stats.custom import Transform


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'tailscan' has no attribute {name!r}")
    return getattr(import_module(f"tailscan.stats.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
