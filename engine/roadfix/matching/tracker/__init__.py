"""The default method: a few hypotheses on the road graph.

Begin with `tracker`, then `belief`, which moves the hypotheses by `dense_step` or `sparse`, weighed by `priors`
and `likelihoods`. `live_answer` and `smoother` turn them into answers.
"""
