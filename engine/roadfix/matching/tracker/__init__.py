"""The default method: a few hypotheses on the road graph.

Begin with `tracker`. `screening` and `sensing` fill in an `epoch`. `belief` then moves the hypotheses by the `steered`,
the dense or the `sparse` step, weighed by `priors` and `likelihoods`, and `answers` reads them.
"""
