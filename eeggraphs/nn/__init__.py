"""Layers and networks, on dense batches but for `GATNet` and `GINNet`.

They need only torch and PyG.
Node features are `x [batch, nodes, features]`. A graph is `adj [batch, nodes, nodes]`, or
`[1, nodes, nodes]` or `[nodes, nodes]` when the batch shares it; `adj[i, j]` is the edge from i
to j, as PyG's `to_dense_adj` gives it. Every network ends in a linear layer named `head`.
Where graphs differ in their nodes, `mask [batch, nodes]` is true or 1 for those that are no
padding. The two convolutions take it as PyG's dense layers do, and compile to TorchScript.
"""

from eeggraphs.nn.adjacency import FeatureAdjacency, FreeAdjacency, SimilarityAdjacency
from eeggraphs.nn.attention import BandAttention, BranchAttention, HemisphericAttention
from eeggraphs.nn.band_gnn import BandGNNNet
from eeggraphs.nn.band_graphs import covariance_graphs, phase_locking_graphs
from eeggraphs.nn.bnt import BNTNet
from eeggraphs.nn.brainnetcnn import BrainNetCNNNet
from eeggraphs.nn.cheb_conv import DenseChebConv, scaled_laplacian
from eeggraphs.nn.dense import to_dense, to_padded, to_sparse
from eeggraphs.nn.dgcnn import DGCNNNet
from eeggraphs.nn.edge_reader import EdgeReader
from eeggraphs.nn.fusion_gcn import FusionGCNNet
from eeggraphs.nn.gabor import GaborBank
from eeggraphs.nn.gat import GATNet
from eeggraphs.nn.gcn_conv import DenseKipfConv
from eeggraphs.nn.gcnn import GCNNNet
from eeggraphs.nn.gin import GINNet
from eeggraphs.nn.lggnet import LGGNetNet
from eeggraphs.nn.mean_spectrum import MeanSpectrum
from eeggraphs.nn.montage_gnn import MontageGNNNet
from eeggraphs.nn.pool import GraphPool
from eeggraphs.nn.position_basis import PositionBasis
from eeggraphs.nn.ragnn import RAGNNNet
from eeggraphs.nn.rest_hgcn import RestHGCNNet
from eeggraphs.nn.rgnn import RGNNNet
from eeggraphs.nn.ridge_gnn import RidgeGNNNet
from eeggraphs.nn.som import SelfOrganizingMap
from eeggraphs.nn.spd import MatrixLog, Shrinkage
from eeggraphs.nn.temporal import FFTConv1d, RegionalTemporalEncoder

__all__ = [
    "BNTNet",
    "BandAttention",
    "BandGNNNet",
    "BrainNetCNNNet",
    "BranchAttention",
    "DGCNNNet",
    "DenseChebConv",
    "DenseKipfConv",
    "EdgeReader",
    "FFTConv1d",
    "FeatureAdjacency",
    "FreeAdjacency",
    "FusionGCNNet",
    "GATNet",
    "GCNNNet",
    "GINNet",
    "GaborBank",
    "GraphPool",
    "HemisphericAttention",
    "LGGNetNet",
    "MatrixLog",
    "MeanSpectrum",
    "MontageGNNNet",
    "PositionBasis",
    "RAGNNNet",
    "RGNNNet",
    "RegionalTemporalEncoder",
    "RestHGCNNet",
    "RidgeGNNNet",
    "SelfOrganizingMap",
    "Shrinkage",
    "SimilarityAdjacency",
    "covariance_graphs",
    "phase_locking_graphs",
    "scaled_laplacian",
    "to_dense",
    "to_padded",
    "to_sparse",
]
