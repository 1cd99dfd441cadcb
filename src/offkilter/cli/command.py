"""What a subcommand declares about itself."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from offkilter.cli.findings import Findings
    from offkilter.cli.inputs import Reader
    from offkilter.cli.options import Common


@dataclass(frozen=True)
class Guide:
    """For the report: a method's name, what its statistic and figure mean, its assumptions, and the page."""

    method: str
    statistic: str
    caption: str
    assumptions: tuple[str, ...]
    template: str = "report.html"


@dataclass(frozen=True)
class Command:
    """A subcommand.

    Attributes
    ----------
    name, purpose, example : str
        For the help. ``example`` is the arguments of a call on the example data.
    options : type
        A dataclass with a field for each option.
    preset : mapping
        The options that ``--example`` stands for; a relative path names an example file.
    analyse : callable
        From the options to the findings. It imports the scientific stack itself, so that help is instant.
    guide : Guide
    """

    name: str
    purpose: str
    example: str
    options: type[Common]
    preset: Mapping[str, Any]
    analyse: Callable[[Any, Reader], Findings]
    guide: Guide
