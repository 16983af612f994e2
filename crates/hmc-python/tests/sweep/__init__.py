"""Every distribution of PyMC and NumPyro, sampled as a prior and as a likelihood.

A law is a function of a positive s, which moves every real argument. As a prior it has s = 1, and is held
against its own random draws. As a likelihood it has s = exp θ, and θ is held against quadrature of the
library's own density.
"""
