"""Tune a support vector machine by cross-validation, from a first guess. Needs scikit-learn."""

from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score
from sklearn.svm import SVC

import opgraph as og
from opgraph.algorithms import es

features, labels = load_wine(return_X_y=True)
space = {
    "C": og.Real(1e-2, 1e5, log=True),
    "gamma": og.Real(1e-8, 1, log=True),
    "kernel": og.Choice(["rbf", "sigmoid"]),
    "class_weight": og.Choice([None, "balanced"]),
}
guess = {"C": 1.0, "gamma": 1e-6, "kernel": "rbf", "class_weight": None}


def accuracy(settings):
    return cross_val_score(SVC(**settings), features, labels, cv=3).mean()


problem = og.Problem(accuracy, space, maximize=True, initial=guess, cache=True)
graph = es(mu=8, lam=8, plus=True, sigma_limit=0.3)
result = og.Run(graph, problem, seed=1, stop=og.Stop(evaluations=48)).execute()
print(f"{accuracy(guess):.3f} at the start, {result.best_quality:.3f} with", result.best_solution)
assert result.best_quality > 0.85
