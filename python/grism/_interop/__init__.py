"""Conversions to and from other libraries' data: frames, Arrow streams, NetworkX and Qdrant."""
