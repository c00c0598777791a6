import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import fresnel

from railsim.dynamics.track import CANT, CANT_RATE, CURVATURE, HEADING, Alignment, Section, Track, X, Y

SHAPES = {
    "clothoid": lambda t: t,
    "cycloid": lambda t: t - math.sin(2 * math.pi * t) / (2 * math.pi),
    "bloss": lambda t: 3 * t**2 - 2 * t**3,
}


def tabulate(*sections, **options):
    spacing, table = Track("test", Alignment.from_sections(sections), None, **options).table()
    return spacing * np.arange(len(table)), table


@pytest.mark.parametrize("radius", [25, -500])
def test_an_arc_after_a_straight_is_a_circle(radius):
    s, table = tabulate(Section("straight", 0, 10.1), Section("arc", 10.1, 5000, (1 / radius,) * 2))
    angle = np.maximum(s - 10.1, 0) / radius
    assert table[:, X] == approx(np.minimum(s, 10.1) + radius * np.sin(angle), abs=1e-9)
    assert table[:, Y] == approx(radius * (1 - np.cos(angle)), abs=1e-9)
    assert table[:, HEADING] == approx(angle, abs=1e-11)
    assert s[1] <= 0.25 and s[-1] == approx(5000, abs=1e-9)


def test_a_clothoid_follows_fresnels_integrals():
    s, table = tabulate(Section("clothoid", 0, 80, (0, 1 / 50)))
    scale = math.sqrt(math.pi * 50 * 80)
    sine, cosine = fresnel(s / scale)
    assert table[:, X] == approx(scale * cosine, abs=1e-10)
    assert table[:, Y] == approx(scale * sine, abs=1e-10)


@pytest.mark.parametrize("kind", SHAPES)
def test_curvature_and_cant_follow_the_transitions_shape(kind):
    s, table = tabulate(Section(kind, 0, 40, (0.001, -0.004), (0.03, -0.15)), cant_base=1.2)
    share = np.array([SHAPES[kind](t) for t in s / 40])
    assert table[:, CURVATURE] == approx(0.001 - 0.005 * share, abs=1e-15)
    assert 1.2 * np.sin(table[:, CANT]) == approx(0.03 - 0.18 * share, abs=1e-14)
    assert table[:, CANT_RATE] == approx(np.gradient(table[:, CANT], s, edge_order=2), abs=3e-6)
    assert table[50, HEADING] == approx(quad(lambda x: 0.001 - 0.005 * SHAPES[kind](x / 40), 0, s[50])[0], abs=1e-13)


def test_a_short_section_gets_finer_nodes():
    s, _ = tabulate(Section("straight", 0, 50), Section("clothoid", 50, 50.4, (0, 0.001)))
    assert s[1] <= 0.1


def design_line(distance):
    corners = [0, 70, 116, 186, 233, 400]
    return np.interp(distance, corners, [0, 0, 0.002, 0.002, 0, 0]), np.interp(
        distance, corners, [0, 0, 0.1, 0.1, 0, 0]
    )


@pytest.mark.parametrize(
    ("distance", "noise"),
    [(np.array([0.0, 70, 116, 186, 233, 400]), 0), (np.arange(401.0), 0), (np.arange(0, 400.1, 0.25), 2e-5)],
)
def test_the_sections_of_a_table_are_named(distance, noise):
    curvature, cant = design_line(distance)
    curvature += np.random.default_rng(1).normal(0, noise, len(distance))
    sections = Alignment.from_table(distance + 12_000, curvature, cant).sections
    assert [section.kind for section in sections] == ["straight", "clothoid", "arc", "clothoid", "straight"]
    assert [section.end for section in sections] == approx([70, 116, 186, 233, 400], abs=4 if noise else 1e-9)


def test_a_repeated_distance_is_a_step_in_curvature():
    alignment = Alignment.from_table(np.array([0.0, 30, 30, 90]), np.array([0, 0, 0.01, 0.01]), np.zeros(4))
    assert [section[:3] for section in alignment.sections] == [("straight", 0, 30), ("arc", 30, 90)]
    assert Track("test", alignment, None).table()[1][-1, Y] == approx(100 * (1 - math.cos(0.6)), abs=1e-10)
