"""The recursion that ``ewma``, ``garch``, ``igarch`` and ``gjr`` share: h' = ω + (α + γ·1[e < 0])e² + βh."""

from ..arrays import Floats
from ..compiled import exact, reduction
from ..estimation.buffers import Buffers
from ..estimation.dummies import Categories
from ._linear import accumulate, accumulate_backwards


def forward(
    categories: Categories, omega: Floats, alpha: float, gamma: float, beta: float, presample: float, paths: Buffers
) -> None:
    """Before the window e² = h = presample, and half of that e² counts as a fall's."""
    _drive(0.0 if categories.codes else omega[0], alpha, gamma, presample, paths.residual, paths.variance)
    if categories.codes:
        categories.add(omega, paths.category, paths.variance)
    accumulate(paths.variance, beta, presample)


def backward(
    categories: Categories, d_omega: Floats, alpha: float, gamma: float, beta: float, presample: float, paths: Buffers
) -> tuple[float, float, float, float]:
    """Writes ∂/∂ω to the start of ``d_omega``, and returns ∂/∂(α, γ, β, presample)."""
    adjoint = paths.d_variance
    accumulate_backwards(adjoint, beta)
    d_omega[0], d_alpha, d_gamma, d_beta, d_presample = _slopes(
        alpha, gamma, beta, presample, paths.residual, paths.variance, adjoint, paths.d_residual
    )
    if categories.codes:
        d_omega[: categories.count] = categories.gradient(paths.category, adjoint)
    return d_alpha, d_gamma, d_beta, d_presample


@exact
def _drive(omega: float, alpha: float, gamma: float, presample: float, e: Floats, h: Floats) -> None:
    """All of h' but βh."""
    h[0] = omega + (alpha + 0.5 * gamma) * presample
    for t in range(e.size - 1):
        h[t + 1] = omega + (alpha + gamma if e[t] < 0.0 else alpha) * e[t] * e[t]


@reduction
def _slopes(
    alpha: float, gamma: float, beta: float, presample: float, e: Floats, h: Floats, adjoint: Floats, d_e: Floats
) -> tuple[float, float, float, float, float]:
    """With λ the whole effect of h, a coefficient's derivative is Σ λ' times what it multiplies."""
    d_omega, d_alpha, d_gamma, d_beta = 0.0, 0.0, 0.0, 0.0
    for t in range(adjoint.size - 1):
        whole = adjoint[t + 1] * e[t]
        fall = whole if e[t] < 0.0 else 0.0
        d_omega += adjoint[t + 1]
        d_alpha += whole * e[t]
        d_gamma += fall * e[t]
        d_beta += adjoint[t + 1] * h[t]
        d_e[t] += 2.0 * (alpha * whole + gamma * fall)
    first = adjoint[0] * presample
    d_presample = adjoint[0] * (alpha + 0.5 * gamma + beta)
    return d_omega + adjoint[0], d_alpha + first, d_gamma + 0.5 * first, d_beta + first, d_presample
