"""The operators of CMA-ES (Hansen 2016, "The CMA Evolution Strategy: A Tutorial").

A sample is `mean + sigma * scales * step`, kept within the bounds. Its `step` is `noise @ factor`,
where `noise` is standard normal and `factor.T @ factor` is the `covariance`. Steps, scales, paths
and matrices cover only the variables listed in `free`, whose bounds differ. A diagonal covariance
and its factor are vectors. In the tutorial, whose equations the comments number, a step is y, its
noise z, and the factor B D.
"""
