"""A GA finds the right valley and CMA-ES its bottom. Together they beat each of the two."""

from statistics import median

import opgraph as og
from opgraph.algorithms import cma_es, ga, in_sequence
from opgraph.problems import Rastrigin

hybrid = in_sequence((ga(), 0.9), cma_es(sigma=0.02))
problem, stop = Rastrigin(10, shift=True), og.Stop(evaluations=30_000)
for name, graph in {"ga": ga(), "cma_es": cma_es(), "hybrid": hybrid}.items():
    runs = [og.Run(graph, problem, seed=seed, stop=stop) for seed in range(5)]
    print(f"{name:8} median {median(run.execute().best_quality for run in runs):.2g}")
