"""The picture of one patch by itself."""

from railsim.contact.patch import Patch
from railsim.views.figures import INK, Figure, new_figure, plain
from railsim.views.patch_layout import Placed, limits_of
from railsim.views.patch_panels import COLUMN_WIDTH, COLUMNS, WIDTH, Maps, TractionLine, add_panel, draw_numbers
from railsim.views.readings import patch_numbers, reading_rows

HEIGHT = 8.7  # inches


def plot_patch(patch: Patch, title: str = "", room_below: float = 0.0) -> Figure:
    """Its maps, the traction along the line through the peak pressure, and its numbers. `room_below` is in inches."""
    figure, patches = new_figure(WIDTH, HEIGHT + room_below, layout=None), [Placed(patch)]
    rolling = {"+x": 1, "-x": -1}[patch.direction] if patch.shift is None else 0
    nx, ny = patch.state.shape
    kind = f"{nx} × {ny} elements of {patch.dx * 1e3:.3g} × {patch.dy * 1e3:.3g} mm, friction {patch.friction:g}"
    heading = f"{plain(title) or ('Rolling contact' if rolling else 'Shift')}: {kind}"
    figure.text(COLUMNS[0] / WIDTH, 1 - 0.3 / figure.get_figheight(), heading, fontsize=13, color=INK)

    limits = limits_of(patches)
    maps = Maps(figure, 0.8, limits, "y", rolling)
    maps.draw(patches, side=0 if patch.position is None else 1 if patch.position[1] > 0 else -1)
    wide = COLUMNS[1] + COLUMN_WIDTH - COLUMNS[0]
    line = add_panel(figure, COLUMNS[0], 5.15, wide, 3.0, "Traction and its bound along the dashed line")
    TractionLine(line, rolling).draw(patches, limits)
    table = add_panel(figure, COLUMNS[2], 5.15, COLUMN_WIDTH, 3.3, "In the patch frame")
    draw_numbers(table, reading_rows([patch_numbers(patch)]))
    return figure
