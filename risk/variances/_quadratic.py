"""The recursion that ``ewma``, ``garch``, ``igarch`` and ``gjr`` share: h' = ω + (α + γ·1[e < 0])e² + βh."""

from ..arrays import Floats, Rows
from ..compiled import exact, reduction
from ..estimation.buffers import CATEGORY, D_E, D_H, E, H
from ..estimation.dummies import add_intercepts, intercept_gradient
from ._linear import accumulate, accumulate_backwards


@exact
def quadratic_forward(omega: Floats, alpha: float, gamma: float, beta: float, presample: float, work: Rows) -> float:
    """With no ω, one, or one a category. Before the window e² = h = presample, and half of that e² is a fall's."""
    _drive(omega[0] if omega.size == 1 else 0.0, alpha, gamma, presample, work[E], work[H])
    if omega.size > 1:
        add_intercepts(omega, work[CATEGORY], work[H])
    accumulate(work[H], beta, presample)
    return 0.0


@exact
def quadratic_backward(
    d_omega: Floats, alpha: float, gamma: float, beta: float, presample: float, work: Rows, n: int
) -> tuple[float, float, float, float]:
    """Writes ∂/∂ω to ``d_omega``, and returns ∂/∂(α, γ, β, presample)."""
    adjoint = work[D_H][:n]
    accumulate_backwards(adjoint, beta)
    total, d_alpha, d_gamma, d_beta, d_presample = _slopes(
        alpha, gamma, beta, presample, work[E], work[H], adjoint, work[D_E]
    )
    if d_omega.size == 1:
        d_omega[0] = total
    elif d_omega.size:
        intercept_gradient(work[CATEGORY], adjoint, d_omega)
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
