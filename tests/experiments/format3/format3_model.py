SCALE, OFFSETS = 2.0, {1, 2}


def cost(x):
    return SCALE * (x @ x) + sum(OFFSETS)
