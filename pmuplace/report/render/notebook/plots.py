"""A document in a caller's own matplotlib axes."""

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from pmuplace.report.document import Atlas, Document
from pmuplace.report.render.drawing import charts, key, maps
from pmuplace.report.render.drawing.scene import Scene
from pmuplace.report.render.drawing.sheet import box_of, house_style

_ROOM_FOR_WHOLE_KEY = 400, 300  # points


def plot(document: Document, axes: Axes | None) -> Axes:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=(7, 4.5) if document.series else (8, 7))[1]
    if document.series:
        charts.draw_accuracy_curve(axes, document.atlas, document.series)
    else:
        _draw_map(axes, document.atlas)
    return axes


def _draw_map(axes: Axes, atlas: Atlas) -> None:
    """Laid out for the size that the axes have now, and on white, which its colours need."""
    box = box_of(axes)
    scene = Scene(atlas)
    shown = atlas.featured
    whole = box.width >= _ROOM_FOR_WHOLE_KEY[0] and box.height >= _ROOM_FOR_WHOLE_KEY[1]
    draw_key, key_height = (key.draw_key, key.KEY_HEIGHT) if whole else (key.draw_small_key, key.SMALL_KEY_HEIGHT)
    keyed = box.height > 2.5 * key_height
    axes.set(xlim=(0, box.width), ylim=(box.height, 0), aspect="equal", title=shown.label)
    axes.set_axis_off()
    with house_style():
        axes.add_patch(Rectangle((0, 0), box.width, box.height, color="white", zorder=0))
        room = box.inset(0, 0, 0, key_height if keyed else 0)
        note = maps.DrawnMap(axes, room, scene, shown).label(maps.FEW_NUMBERS)
        if keyed:
            draw_key(axes, box, scene, [shown], note)
