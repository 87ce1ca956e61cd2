"""Interactive views for Jupyter. The code is in the `proteonb_widgets` package."""

from typing import TYPE_CHECKING

import proteonb_widgets as _widgets

if TYPE_CHECKING:
    from proteonb_widgets import *  # noqa: F403

__all__ = list(vars(_widgets)["__all__"])


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_widgets, name)


def __dir__() -> list[str]:
    return __all__
