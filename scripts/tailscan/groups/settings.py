"""The settings that a group's results, and the index of a run, depend on."""

from dataclasses import dataclass

from tailscan.results.settings import ResultSettings


@dataclass(frozen=True)
class Group:
    studies: list[str]
    weights: list[float]
    at_least: int
    independent: bool


@dataclass(frozen=True)
class GroupSettings:
    group: Group
    calibration: str
    seed: int
    results: ResultSettings


@dataclass(frozen=True)
class IndexSettings:
    names: list[str]
    failures: dict[str, str]  # the reason, for each that did not finish
