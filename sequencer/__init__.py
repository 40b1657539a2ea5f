"""Sequencer turns bench supplies, electronic loads and chargers into a battery cycler.

The names in `__all__`, and those that docs/extending.md gives for plug-ins, are the public API. All else is private.
"""

from typing import TYPE_CHECKING, Any

from sequencer.version import VERSION as __version__

if TYPE_CHECKING:
    from sequencer.api import InputError, Run, Workflow, load_workflow, open_run, simulate

__all__ = ["InputError", "Run", "Workflow", "__version__", "load_workflow", "open_run", "simulate"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that no command pays for what it does not need.
    if name not in __all__:
        raise AttributeError(f"module 'sequencer' has no attribute '{name}'")
    from sequencer import api

    return getattr(api, name)
