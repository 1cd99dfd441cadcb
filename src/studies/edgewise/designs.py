"""The random graphs, signals and corruption of section 4, as the authors ran them."""

from dataclasses import dataclass

import numpy as np

from offkilter.core.arrays import Floats, Indices
from offkilter.edgewise import Graph, knn_graph, sample_signal

N_COVARIATES = 7
NEIGHBOURS, EDGE_PROBABILITY = 5, 0.05
#: Clean covariates are uniform on [-1, 1]; corrupted ones on this many times that range.
COVARIATE_STRETCH = 10


@dataclass(frozen=True)
class Sample:
    """What the estimators see (``graph``, ``X``, ``Z``) and the truth behind it."""

    graph: Graph
    X: Floats
    Z: Floats
    clean_Z: Floats
    coef: Floats
    covariance: Floats


def random_graph(kind: str, n: int, rng: np.random.Generator) -> Graph:
    """A graph of the kind "knn", "erdos" or "scalefree", with weights uniform on (0, 1]."""
    if kind == "knn":
        neighbours = knn_graph(rng.random((n, 2)), NEIGHBOURS, mutual=True)
        source, target = neighbours.source, neighbours.target
    elif kind == "erdos":
        source, target = np.nonzero(np.triu(rng.random((n, n)) < EDGE_PROBABILITY, 1))
    else:
        source, target = preferential_attachment(n, rng)
    return Graph(n, source, target, 1 - rng.random(len(source)))


def preferential_attachment(n: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """Each new node cites two earlier ones, with chances proportional to their citations plus one."""
    urn, edges = [0], []
    for node in range(1, n):
        cited: set[int] = set()
        while len(cited) < min(2, node):
            cited.add(urn[int(rng.random() * len(urn))])
        edges += [(earlier, node) for earlier in sorted(cited)]
        urn += [*sorted(cited), node]
    source, target = np.array(edges).T
    return source, target


def random_correlation(p: int, rng: np.random.Generator) -> Floats:
    """Random axes with variances uniform on [1, 50], rescaled to a unit diagonal."""
    root = np.linalg.qr(rng.standard_normal((p, p)))[0] * np.sqrt(rng.uniform(1, 50, p))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    return root @ root.T


def extreme_nodes(graph: Graph, noise: Floats, contamination: float) -> tuple[Indices, Indices]:
    """The fewest nodes from both ends of the first principal component that touch more edges than asked."""
    axis = np.linalg.eigh(noise.T @ noise)[1][:, -1]
    # An eigenvector's sign is the library's choice, and decides which end draws its random numbers first.
    order = np.argsort(noise @ (axis * np.sign(axis[0])), kind="stable")
    rank = np.argsort(order)
    depth = np.minimum(rank, graph.n_nodes - 1 - rank)
    touched = np.bincount(np.minimum(depth[graph.source], depth[graph.target])).cumsum()
    count = min(int(np.argmax(touched / graph.n_edges > contamination)) + 1, graph.n_nodes // 2)
    return order[:count], order[-count:]


def draw_sample(kind: str, p: int, n: int, contamination: float, rng: np.random.Generator) -> Sample:
    """One replicate: the extreme nodes trade responses, and get new covariates from a wider range."""
    graph = random_graph(kind, n, rng)
    clean_Z, coef = rng.uniform(-1, 1, (n, N_COVARIATES)), rng.standard_normal((N_COVARIATES, p))
    covariance = random_correlation(p, rng)
    noise = sample_signal(graph, covariance, random_state=rng).to_numpy()
    X, Z = clean_Z @ coef + noise, clean_Z.copy()
    if contamination > 0:
        low, high = extreme_nodes(graph, noise, contamination)
        both = np.concatenate([low, high])
        X[both] = X[np.concatenate([rng.permutation(high), rng.permutation(low)])]
        Z[both] = COVARIATE_STRETCH * rng.uniform(-1, 1, (len(both), N_COVARIATES))
    return Sample(graph, X, Z, clean_Z, coef, covariance)
