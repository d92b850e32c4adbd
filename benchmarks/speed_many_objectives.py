"""`nsga3` and `moead` against pymoo's, with the same directions. Quality is the hypervolume."""

import sys

from harness import Case, Work, main
from quality_many_objectives import cases, measures, our_front, their_front

PROBLEMS = cases()


def case(name, label, budget):
    problem, true = PROBLEMS[label]

    def contender(find):
        def work(seed):
            front = find(name, problem, seed, budget)
            return Work(budget, lambda: measures(front, true)[0])

        return work

    title = f"{name}, {label}, {budget:,} evaluations"
    return Case(title, contender(our_front), {"pymoo": contender(their_front)}, 20, repeats=2)


CASES = [
    *(case("nsga3", label, 20_000) for label in ("ZDT1", "DTLZ2, 3", "DTLZ4, 5", "DTLZ2, 10")),
    *(case("moead", label, 3000) for label in ("ZDT1", "DTLZ2, 3", "DTLZ2, 10")),
]

if __name__ == "__main__":
    main(CASES, sys.argv[1:])
