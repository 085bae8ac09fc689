"""A reader of TensorFlow Lite files that trusts nothing in them and needs no runtime."""

from .graph import Graph, Operator, Tensor, read_graph

__all__ = ["Graph", "Operator", "Tensor", "read_graph"]
