"""Three ways to apply a Laplacian's pseudo-inverse: dense, sparse and iterative.

The exact two ground one node in each component, which leaves a positive definite matrix. Its
inverse differs from the pseudo-inverse only by constants, which cancel or are centred away.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from offkilter.core.arrays import Floats, Indices
from offkilter.core.errors import ConvergenceWarning, InputError, warn
from offkilter.core.memory import check_memory
from offkilter.core.progress import announce
from offkilter.core.wording import argument, spelled, text
from offkilter.edgewise.laplacian.cholesky import Elimination, hubs, minimum_degree_order
from offkilter.edgewise.laplacian.edge_list import EdgeList

#: Up to this many nodes, dense algebra is quicker than analysing the pattern.
SMALL_GRAPH = 400
#: A graph whose factor is nearly full anyway is treated as dense up to this many nodes.
LARGEST_DENSE_GRAPH = 6000
#: It is that full once edges join this share of the n^2 pairs, or it takes this share of n^3 operations,
#: since blocked dense algebra does many times more operations a second than the sparse loops.
DENSE_EDGES, DENSE_OPERATIONS = 1 / 100, 1 / 50
#: A breadth-first level this wide fills 3e7 entries; a planar graph's stay within this many roots of n.
WIDEST_FRONT, FRONT_PER_ROOT = 8000, 8
#: A factor is worth this many operations, a few seconds; or, in a larger graph, about a sketch's per node.
MOST_OPERATIONS, OPERATIONS_PER_NODE = 5e9, 6e4
#: An entry of the factor has an index, its value, and that of the inverse.
BYTES_PER_ENTRY = 20
#: Dangling trees are peeled to this depth; what is left of deeper ones is too thin to widen a level.
PEELINGS = 30
#: Random signals in a sketch, which leave an error of a tenth at most, and how many are solved for at once.
SKETCH_SIZE, SKETCH_BATCH = 192, 16
#: The signals of a sketch need be no more exact than this, which is far below their sampling error.
SKETCH_TOLERANCE = 1e-3
#: Well-connected graphs need tens of steps; one that needs this many is better factorised.
MAX_GRADIENT_STEPS = 5000
#: An edge with less than this share of the weight at both ends is lost: in rounding, or in a sketch.
LOST_IN_ROUNDING, LOST_IN_SKETCH = 1e-13, SKETCH_TOLERANCE**2
#: The relative error that rounding may leave in a resistance; no p-value would show it.
ACCURACY = 1e-3


@dataclass(frozen=True)
class Resistances:
    """Variances of a unit signal with covariance ``L+``.

    Attributes
    ----------
    edge : ndarray
        Effective resistance of each edge: the variance of the difference across it.
    node : ndarray
        Diagonal of ``L+``; zero for a node without edges.
    method : {"dense", "sparse", "sketch"}
    edge_error, node_error : float
        Root-mean-square relative standard errors; zero unless sketched.
    """

    edge: Floats
    node: Floats
    method: str
    edge_error: float = 0.0
    node_error: float = 0.0


def choose_solver(graph: EdgeList, method: str) -> "Solver":
    """An exact solver if its cost is moderate or ``method`` is "exact"; otherwise the iterative one."""
    n = graph.n_nodes
    if _has_weak_cut(graph, LOST_IN_ROUNDING):
        raise _ill_conditioned(graph)
    if method == "sketch":
        return IterativeSolver(graph)
    free = _free_nodes(graph)
    if n <= SMALL_GRAPH or (n <= LARGEST_DENSE_GRAPH and graph.n_edges > DENSE_EDGES * n * n):
        return DenseSolver(graph, free)
    if method == "auto" and _widest_front(graph) > max(WIDEST_FRONT, FRONT_PER_ROOT * np.sqrt(n)):
        return IterativeSolver(graph)
    order = free[minimum_degree_order(graph.laplacian[free][:, free])]
    plan = Elimination(graph.laplacian[order][:, order])
    if n <= LARGEST_DENSE_GRAPH and plan.operations > DENSE_OPERATIONS * n**3:
        return DenseSolver(graph, free)
    if method == "auto" and plan.operations > max(MOST_OPERATIONS, OPERATIONS_PER_NODE * n):
        return IterativeSolver(graph)
    remedy = text("Pass ", argument("resistance", "sketch"), ".")
    check_memory(BYTES_PER_ENTRY * plan.entries, "Exact effective resistances", remedy)
    return SparseSolver(graph, order, plan)


def _free_nodes(graph: EdgeList) -> Indices:
    """All nodes but the best connected of each component."""
    order = np.lexsort((graph.strength, graph.component))
    return np.sort(np.delete(order, np.cumsum(np.bincount(graph.component)) - 1))


def _widest_front(graph: EdgeList) -> int:
    """The largest breadth-first level once hubs and dangling trees are gone.

    It is cheap, and large just where small separators are lacking, so that even ordering is slow.
    """
    links = (graph.adjacency != 0).astype(float)
    core = ~hubs(links)
    for _ in range(PEELINGS):
        core &= links @ core > 1
    if not core.any():
        return 0
    links = links[core][:, core]
    _, component = csgraph.connected_components(links)
    roots = np.unique(component, return_index=True)[1]
    level = csgraph.dijkstra(links, indices=roots, unweighted=True, min_only=True)
    return int(np.unique(component * float(len(level)) + level, return_counts=True)[1].max())


def _has_weak_cut(graph: EdgeList, share: float) -> bool:
    """Whether some part hangs only on edges with less than ``share`` of the weight at both their ends."""
    weak = graph.weight < share * np.minimum(graph.strength[graph.source], graph.strength[graph.target])
    return bool(weak.any()) and graph.keeping(~weak).rank < graph.rank


def _ill_conditioned(graph: EdgeList, other_remedy: str = "") -> InputError:
    weakest = graph.weight.argmin()
    return InputError(
        f"The edge weights run from {graph.weight.min():.3g} to {graph.weight.max():.3g}, and parts of the "
        "graph are joined too weakly for accurate resistances.",
        text("Remove the edges of negligible weight", other_remedy, "."),
        argument="graph",
        place={"source": graph.nodes[graph.source[weakest]], "target": graph.nodes[graph.target[weakest]]},
    )


def _from_grounded(
    graph: EdgeList, diagonal: Floats, across: Floats, row_sums: Floats, method: str
) -> Resistances:
    """Resistances from the grounded inverse, checked for cancellation and by Foster's theorem."""
    ends = diagonal[graph.source] + diagonal[graph.target]
    edge = ends - 2 * across
    accurate = ACCURACY * edge > np.finfo(float).eps * ends
    if not accurate.all() or not abs(edge @ graph.weight - graph.rank) < ACCURACY:
        raise _ill_conditioned(graph)
    row_means = row_sums / np.bincount(graph.component)[graph.component]
    node = diagonal - row_means - graph.centre(row_means[:, None])[:, 0]
    return Resistances(edge, node, method)


class DenseSolver:
    """The whole grounded inverse, for a small or nearly complete graph."""

    def __init__(self, graph: EdgeList, free: Indices) -> None:
        matrix, ground = graph.lower_laplacian(), np.delete(np.arange(graph.n_nodes), free)
        matrix[ground], matrix[:, ground] = 0, 0
        matrix[ground, ground] = 1
        factor, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
        if failed:
            raise _ill_conditioned(graph)
        lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
        lower[ground, ground] = 0
        self.inverse = lower + lower.T
        np.fill_diagonal(self.inverse, np.diag(lower))

    def solve(self, graph: EdgeList, right: Floats) -> Floats:
        return graph.centre(self.inverse @ right)

    def resistances(self, graph: EdgeList) -> Resistances:
        across = self.inverse[graph.source, graph.target]
        return _from_grounded(graph, np.diag(self.inverse), across, self.inverse.sum(axis=1), "dense")


class SparseSolver:
    """A sparse factor of the grounded Laplacian, inverted only on its own pattern."""

    def __init__(self, graph: EdgeList, order: Indices, plan: Elimination) -> None:
        self.order, self.factor = order, plan.factorise()
        if not (self.factor.pivots > 0).all():
            raise _ill_conditioned(graph)

    def _solve_grounded(self, right: Floats) -> Floats:
        solution = np.zeros(right.shape)
        solution[self.order] = self.factor.solve(right[self.order])
        return solution

    def solve(self, graph: EdgeList, right: Floats) -> Floats:
        return graph.centre(self._solve_grounded(right))

    def resistances(self, graph: EdgeList) -> Resistances:
        place = np.full(graph.n_nodes, -1)
        place[self.order] = np.arange(len(self.order))
        first, second = place[graph.source], place[graph.target]
        free = (first >= 0) & (second >= 0)
        diagonal, across = np.zeros(graph.n_nodes), np.zeros(graph.n_edges)
        diagonal[self.order], across[free] = self.factor.selected_inverse(first[free], second[free])
        row_sums = self._solve_grounded(np.ones((graph.n_nodes, 1)))[:, 0]
        return _from_grounded(graph, diagonal, across, row_sums, "sparse")


class IterativeSolver:
    """Conjugate gradients, for well-connected graphs whose factor would fill in."""

    def __init__(self, graph: EdgeList) -> None:
        self.scale = 1 / np.sqrt(np.where(graph.strength > 0, graph.strength, 1))[:, None]
        scaling = sparse.diags_array(self.scale[:, 0])
        self.normalised = sparse.csr_array(scaling @ graph.laplacian @ scaling)

    def solve(self, graph: EdgeList, right: Floats, tolerance: float = 1e-10) -> Floats:
        residual = self.scale * right
        solution, direction = np.zeros(right.shape), residual.copy()
        size = np.einsum("ij,ij->j", residual, residual)
        goal, tiny = tolerance**2 * size, np.finfo(float).tiny
        for _ in range(MAX_GRADIENT_STEPS):
            if (size <= goal).all():
                break
            image = self.normalised @ direction
            step = (size > goal) * size / np.maximum(np.einsum("ij,ij->j", direction, image), tiny)
            residual -= np.multiply(image, step, out=image)
            solution += np.multiply(direction, step, out=image)
            previous, size = size, np.einsum("ij,ij->j", residual, residual)
            direction *= size / np.maximum(previous, tiny)
            direction += residual
        else:
            problem = f"Conjugate gradients stopped after {MAX_GRADIENT_STEPS} steps."
            remedy = spelled('Pass resistance="exact".', "The statistics are approximate.")
            warn(ConvergenceWarning(problem, remedy, argument="resistance"))
        return graph.centre(self.scale * solution)

    def resistances(self, graph: EdgeList) -> Resistances:
        """Estimate each variance from random signals, given the rest of the graph.

        The variance of an edge's difference, given every node but its own two, is known exactly.
        Only the variance of its conditional mean is simulated, and on a well-connected graph that is
        the smaller part. Nodes are treated likewise.
        """
        if _has_weak_cut(graph, LOST_IN_SKETCH):
            raise _ill_conditioned(graph, spelled(', or pass resistance="exact"'))
        i, j, weight = graph.source, graph.target, graph.weight
        rest_i, rest_j = graph.strength[i] - weight, graph.strength[j] - weight
        determinant = rest_i * rest_j + weight * (rest_i + rest_j)
        alone = determinant <= 0
        determinant[alone] = 1
        known_edge = np.where(alone, 1 / weight, (rest_i + rest_j) / determinant)
        rest_i, rest_j = (rest_i / determinant)[:, None], (rest_j / determinant)[:, None]
        inverse_strength = (graph.strength > 0) * self.scale[:, 0] ** 2
        edge, node = np.zeros(graph.n_edges), np.zeros(graph.n_nodes)
        rng = np.random.default_rng(0)
        for done in range(0, SKETCH_SIZE, SKETCH_BATCH):
            announce("sketching resistances", done / SKETCH_SIZE)
            signal = self.solve(graph, graph.random_currents(rng, SKETCH_BATCH), SKETCH_TOLERANCE)
            adjacent = graph.adjacency @ signal
            mean = rest_j * (adjacent[i] - weight[:, None] * signal[j])
            mean -= rest_i * (adjacent[j] - weight[:, None] * signal[i])
            edge += np.einsum("ij,ij->i", mean, mean) / SKETCH_SIZE
            node += np.einsum("ij,ij->i", adjacent, adjacent) * inverse_strength**2 / SKETCH_SIZE
        # Centring takes 1/size of a node's own innovation out of it, and so out of its neighbours' mean.
        known_node = inverse_strength * (1 - 2 / np.bincount(graph.component)[graph.component])
        linked = graph.strength > 0
        return Resistances(
            np.minimum(known_edge + edge, 1 / weight),
            known_node + node,
            "sketch",
            _relative_error(edge, known_edge),
            _relative_error(node[linked], known_node[linked]),
        )


Solver = DenseSolver | SparseSolver | IterativeSolver


def _relative_error(simulated: Floats, known: Floats) -> float:
    """A mean of k squared normal values has relative variance 2/k."""
    return float(np.sqrt(2 / SKETCH_SIZE * np.mean((simulated / (simulated + known)) ** 2)))
