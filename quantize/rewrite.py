"""Changes to a converted file."""

import importlib
from typing import Any

import numpy as np

from beatwise.device.metadata import METADATA_NAME, ModelInfo, encode_info
from beatwise.device.model import parse_model
from beatwise.device.plan.tflite import read_graph
from beatwise.errors import require

# LiteRT's LSTM has a tanh for these cell scales only; outside them it silently gives nonsense.
_CELL_SCALES = (2.0**-15, 2.0**-9)
_CELL_OPERAND = 19


def _schema() -> Any:
    try:
        return importlib.import_module("ai_edge_litert.schema_py_generated")
    except ImportError:
        return require("tensorflow.lite.python.schema_py_generated", "train")


def _pack(model: Any) -> bytes:
    builder = require("flatbuffers", "train").Builder()
    builder.Finish(model.Pack(builder), file_identifier=b"TFL3")
    return bytes(builder.Output())


def with_portable_cells(content: bytes) -> bytes:
    """The same network, with each LSTM's cell state on a scale that every runtime can use."""
    model = _schema().ModelT.InitFromPackedBuf(content, 0)
    for operator in read_graph(content).operators:
        if operator.name == "UNIDIRECTIONAL_SEQUENCE_LSTM":
            cell = operator.inputs[_CELL_OPERAND]
            if cell:
                steps = model.subgraphs[0].tensors[cell.index].quantization
                steps.scale = np.clip(cell.scales, *_CELL_SCALES)
    return _pack(model)


def with_info(content: bytes, info: ModelInfo) -> bytes:
    """The same network, described by `info` in place of any earlier description."""
    read_graph(content)  # The generated schema code trusts its input.
    schema = _schema()
    model = schema.ModelT.InitFromPackedBuf(content, 0)
    model.metadata = model.metadata or []
    entry = next((e for e in model.metadata if e.name == METADATA_NAME.encode()), None)
    if entry is None:
        entry = schema.MetadataT()
        entry.name, entry.buffer = METADATA_NAME, len(model.buffers)
        model.metadata.append(entry)
        model.buffers.append(schema.BufferT())
    model.buffers[entry.buffer].data = np.frombuffer(encode_info(info), np.uint8)
    return parse_model(_pack(model)).content
