"""The `graph` observation in PyTorch Geometric's form."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import GraphInstance

from mprh_env.engine.layout import DISPATCH_ROW_WIDTH, DISPATCH_STATE_WIDTH
from mprh_env.errors import InputError, import_extra


def to_pyg(observation: Mapping[str, Any]) -> Any:
    """A `Data` for one environment's `graph` observation, or a `Batch` for a vector env's.

    Beside `x`, `edge_index` and `edge_attr`, it has `row_index` and `row_attr`, the node and the
    features of each row that is shown, in the order of the actions; and `state` and `action_mask`,
    with a line per graph.
    """
    if not (isinstance(observation, Mapping) and "graph" in observation):
        raise InputError("to_pyg needs what the dispatch env shows with observation='graph'.")
    data = import_extra("torch_geometric.data", "graph")
    parts = observation["graph"], observation["rows"], observation["row_nodes"]
    if isinstance(observation["graph"], GraphInstance):
        return data.Data.from_dict(_tensors(*parts))
    graphs = [data.Data.from_dict(_tensors(*each)) for each in zip(*parts, strict=True)]
    return data.Batch.from_data_list(graphs)


def _tensors(graph: Any, rows: Any, row_nodes: Any) -> dict[str, Any]:
    import torch

    shown = np.count_nonzero(row_nodes >= 0)
    mask_at = DISPATCH_STATE_WIDTH + len(row_nodes) * DISPATCH_ROW_WIDTH
    arrays = {
        "x": graph.nodes,
        "edge_index": np.ascontiguousarray(graph.edge_links.T),
        "edge_attr": graph.edges,
        # PyG shifts what has "index" in its name when it batches.
        "row_index": row_nodes[:shown],
        "row_attr": rows[DISPATCH_STATE_WIDTH:mask_at].reshape(-1, DISPATCH_ROW_WIDTH)[:shown],
        "state": rows[None, :DISPATCH_STATE_WIDTH],
        "action_mask": rows[None, mask_at:] > 0,
    }
    return {name: torch.from_numpy(array) for name, array in arrays.items()}
