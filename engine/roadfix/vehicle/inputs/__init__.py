"""Receivers and sensors, live or recorded, as one stream of epochs.

Begin with `intake`. `links` bring bytes, and `channels` say what they mean.
"""
