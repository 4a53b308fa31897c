"""The vehicle pack: a whole map, without loss, in few bytes. Needs only the standard library.

Begin with `container`. `lines` codes the roads, and `rules` their speed limits and banned turns.
"""

from roadfix.network.pack.container import MAGIC, MAX_BYTES, Pack, decode, encode

__all__ = ["MAGIC", "MAX_BYTES", "Pack", "decode", "encode"]
