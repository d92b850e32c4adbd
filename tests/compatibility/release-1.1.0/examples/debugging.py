"""Find a bug in an operator with the debug engine.

The same at a prompt:  opgraph debug examples/debugging.py:graph Sphere n=5 --seed 1
"""

import numpy as np

import opgraph as og
from opgraph.algorithms import es
from opgraph.problems import Sphere


@og.operator(writes="sigma")
def cool(sigma, generation, cooling=9 // 10):
    """Shrink the step sizes after a warm-up. The bug: `//` makes the factor zero."""
    return sigma * cooling if generation > 5 else sigma


graph = es(mu=5, lam=30).insert_before("mutate", cool())


def main():
    stop = og.Stop(generations=60)
    print("The search stalls:", og.Run(graph, Sphere(5), seed=1, stop=stop).execute())

    print("\n1. Run until a step size is no longer positive, and see which step did it.")
    run = og.Run(graph, Sphere(5), seed=1, stop=stop)
    engine = og.DebugEngine(breakpoints=[lambda sigma: np.any(sigma <= 0)])
    run.execute(engine)
    print(engine.last_step(run))

    print("\n2. Step back to before it, and look around.")
    engine.step_back(run)
    print(run.stack)
    print(run.scope["offspring"])

    print("\n3. Try another value from here on. The edit discards the recorded future.")
    run.scope["cooling"] = 0.9
    print(engine.step(run))

    print("\n4. Continue. The breakpoint stays silent.")
    print(run.execute(engine))


if __name__ == "__main__":
    main()
