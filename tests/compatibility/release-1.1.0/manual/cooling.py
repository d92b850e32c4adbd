import opgraph as og
from opgraph.algorithms import es


@og.operator(writes="sigma")
def cool(sigma, generation, cooling=9 // 10):
    return sigma * cooling if generation > 5 else sigma


graph = es(mu=5, lam=30).insert_before("mutate", cool())
