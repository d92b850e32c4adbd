"""Studies of many runs that survive a crash, and their statistics."""

from opgraph.experiments.analysis.records import Configuration, Failure, RunRecord
from opgraph.experiments.analysis.releases import Release
from opgraph.experiments.analysis.results import Results
from opgraph.experiments.analysis.statistics import Comparison, Pair, compare
from opgraph.experiments.analysis.table import Table
from opgraph.experiments.errors import StudyError, StudyWarning
from opgraph.experiments.experiment import Experiment
from opgraph.experiments.planning.outline import Outline, OutlineNode
from opgraph.experiments.running.progress import Progress

__all__ = [
    "Comparison",
    "Configuration",
    "Experiment",
    "Failure",
    "Outline",
    "OutlineNode",
    "Pair",
    "Progress",
    "Release",
    "Results",
    "RunRecord",
    "StudyError",
    "StudyWarning",
    "Table",
    "compare",
]
