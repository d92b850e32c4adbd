"""Studies of many runs that survive a crash, and their statistics."""

from opgraph.experiments.errors import StudyError, StudyWarning
from opgraph.experiments.experiment import Experiment
from opgraph.experiments.outline import Outline, OutlineNode
from opgraph.experiments.progress import Progress
from opgraph.experiments.records import Configuration, Failure, RunRecord
from opgraph.experiments.results import Results
from opgraph.experiments.statistics import Comparison, Pair, compare
from opgraph.experiments.table import Table

__all__ = [
    "Comparison",
    "Configuration",
    "Experiment",
    "Failure",
    "Outline",
    "OutlineNode",
    "Pair",
    "Progress",
    "Results",
    "RunRecord",
    "StudyError",
    "StudyWarning",
    "Table",
    "compare",
]
