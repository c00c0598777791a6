"""Plain, slow versions of the tuned kernels, and closed forms, to check them against."""

import numpy as np
from scipy import optimize, special


def dense_influence(elasticity, shape, dx, dy):
    """[displacement, load, element, element], directions x, y, z: Boussinesq and Cerruti over each rectangle."""
    modulus, nu, difference = elasticity
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(shape[0]) * dx, np.arange(shape[1]) * dy, indexing="ij"))

    def integral(antiderivative):
        corners = [(a, b) for a in (-1, 1) for b in (-1, 1)]
        return sum(a * b * antiderivative(x[:, None] - x + a * dx / 2, y[:, None] - y + b * dy / 2) for a, b in corners)

    xx = integral(lambda x, y: y * np.arcsinh(x / abs(y)))
    yy = integral(lambda x, y: x * np.arcsinh(y / abs(x)))
    xy = nu * integral(lambda x, y: -np.hypot(x, y))
    zx = difference * integral(lambda x, y: y * np.log(np.hypot(x, y) / dx) + x * np.arctan(y / x))
    zy = difference * integral(lambda x, y: x * np.log(np.hypot(x, y) / dx) + y * np.arctan(x / y))
    blocks = [[xx + (1 - nu) * yy, xy, -zx], [xy, yy + (1 - nu) * xx, -zy], [zx, zy, (1 - nu) * (xx + yy)]]
    return np.array(blocks) / (np.pi * modulus)


def plain_norm(compliance, penetration):
    """The pressures p >= 0 that minimise p A p / 2 - p penetration, by non-negative least squares."""
    scale = compliance.max()
    factor = np.linalg.cholesky(compliance / scale)
    target = np.linalg.solve(factor, penetration)
    return optimize.nnls(factor.T, target / abs(target).max())[0] * abs(target).max() / scale


def hertz(a, b, load, modulus=82e9, nu=0.28):
    """For semi-axes a and b: cxx and cyy of the gap cxx x^2 + cyy y^2, the approach and the peak pressure."""
    peak = 1.5 * load / (np.pi * a * b)
    factor = peak * a * b * (1 - nu) / modulus
    curvatures = factor / 3 * special.elliprd(0, b * b, a * a), factor / 3 * special.elliprd(0, a * a, b * b)
    return *curvatures, factor * special.elliprf(0, a * a, b * b), peak


def quadratic_gap(cxx, cyy, nx, ny, dx, dy):
    """On a centred grid."""
    x, y = (np.arange(nx) - (nx - 1) / 2) * dx, (np.arange(ny) - (ny - 1) / 2) * dy
    return cxx * x[:, None] ** 2 + cyy * y**2


def lumpy_gap(random, nx, ny, dx, dy):
    """A bowl with waves on it, often deep enough to break the contact into islands."""
    x, y = np.linspace(-1, 1, nx)[:, None], np.linspace(-1, 1, ny)
    gap = random.uniform(1, 3) * x**2 + random.uniform(1, 3) * y**2 + random.uniform(-0.8, 0.8) * x * y
    for _ in range(3):
        gap += random.uniform(0, 0.15) * np.sin(
            random.uniform(-8, 8) * x + random.uniform(-8, 8) * y + random.uniform(0, 6)
        )
    return 0.004 * min(nx * dx, ny * dy) * (gap - gap.min())
