from opgraph.algorithms import ga

ready = ga(mu=6)
