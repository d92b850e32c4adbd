import opgraph as og
from opgraph.operators import Create, QualityAnalyzer


def sampling(*, analyze=True):
    nodes = [Create(count=10), og.Evaluate(), *[QualityAnalyzer()] * analyze]
    return og.Graph({"generations": og.Loop(nodes)})


def broken(x):
    return 1 / 0
