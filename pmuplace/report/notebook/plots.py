"""A result in a caller's own matplotlib axes."""

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from pmuplace.report.drawing import charts, maps
from pmuplace.report.drawing.scene import Scene
from pmuplace.report.drawing.sheet import box_of, house_style
from pmuplace.report.outline import Drawable, Outline, outline_of

_ROOM_FOR_WHOLE_KEY = 400, 300  # points


def plot(result: Drawable, axes: Axes | None) -> Axes:
    outline = outline_of(result)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=(7, 4.5) if outline.is_series else (8, 7))[1]
    if outline.is_series:
        charts.draw_accuracy_curve(axes, outline)
    else:
        _draw_map(axes, outline)
    return axes


def _draw_map(axes: Axes, outline: Outline) -> None:
    """Laid out for the size that the axes have now, and on white, which its colours need."""
    box, scene, step = box_of(axes), Scene(outline), outline.featured
    whole = box.width >= _ROOM_FOR_WHOLE_KEY[0] and box.height >= _ROOM_FOR_WHOLE_KEY[1]
    draw_key, key_height = (maps.draw_key, maps.KEY_HEIGHT) if whole else (maps.draw_small_key, maps.SMALL_KEY_HEIGHT)
    keyed = box.height > 2.5 * key_height
    axes.set(xlim=(0, box.width), ylim=(box.height, 0), aspect="equal", title=step.label)
    axes.set_axis_off()
    with house_style():
        axes.add_patch(Rectangle((0, 0), box.width, box.height, color="white", zorder=0))
        marks = scene.marks(step)
        note = maps.Map(axes, box.inset(0, 0, 0, key_height * keyed), scene, step.effect.after, marks).label(
            maps.FEW_NUMBERS
        )
        if keyed:
            draw_key(axes, box, scene, marks, note)
