"""Networks to ONNX files, and back again for fine-tuning."""

import io
import warnings
from pathlib import Path

import onnx
import torch
from google.protobuf.message import DecodeError

from cabinpulse.model.errors import InputError
from cabinpulse.storage.whole_files import write_whole
from cabinpulse.train.network import Network


def save(network: Network, path: Path) -> None:
    content = io.BytesIO()
    window = torch.zeros(1, *network.input_shape)
    with warnings.catch_warnings():
        # The tracing exporter is deprecated, but the newer one needs onnxscript and renames the weights.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network.eval(),
            (window,),
            content,  # type: ignore[arg-type]
            input_names=["rows"],
            opset_version=17,
            do_constant_folding=False,
            dynamo=False,
        )
    write_whole(path, content.getvalue())


def load(network: Network, path: Path) -> None:
    """Give the network the weights of a file that `save` wrote."""
    try:
        graph = onnx.load_model_from_string(path.read_bytes()).graph
    except DecodeError as error:
        raise InputError(f"{path} is not an ONNX file") from error
    stored = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in graph.initializer}
    # The exporter stores equal weights once.
    stored |= {node.output[0]: stored[node.input[0]] for node in graph.node if _is_copy(node, stored)}
    # Batch normalisation's count of batches is not exported, and is not needed.
    wanted = {name: each for name, each in network.state_dict().items() if not name.endswith("num_batches_tracked")}
    if any(name not in stored or stored[name].shape != wanted[name].shape for name in wanted):
        raise InputError(f"{path} holds another kind of model, or one of the first release, which can only be run")
    network.load_state_dict({name: stored[name] for name in wanted}, strict=False)


def _is_copy(node: onnx.NodeProto, stored: dict[str, torch.Tensor]) -> bool:
    return node.op_type == "Identity" and node.input[0] in stored
