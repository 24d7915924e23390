"""What a result gives a notebook."""

import base64
import re
import subprocess
import sys
from dataclasses import replace
from html import escape

import matplotlib as mpl
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import pmuplace
from pmuplace.planning.commands.cases import cases


@pytest.mark.parametrize("name", ["place", "compare", "split", "meters"])
def test_the_summary_has_the_answer_and_the_map_and_changes_nothing(results, name, tmp_path):
    result = pmuplace.read_result(pmuplace.write_json(results[name], tmp_path / "r.json"))
    with mpl.rc_context({"font.size": 30, "text.usetex": True}):
        before = dict(mpl.rcParams.copy()), pyplot.get_fignums()
        html = result._repr_html_()
        assert (dict(mpl.rcParams.copy()), pyplot.get_fignums()) == before
    plan = result.placements[result.target.met_at_every_bus] if name == "compare" else result
    assert (f"cost of {plan.cost:g}" if name == "compare" else f"{plan.after.angle_std_deg.mean:#.3g}°") in html
    images = re.findall(r'src="data:image/png;base64,([^"]+)"', html)
    assert [base64.b64decode(image)[1:4] for image in images] == [b"PNG"] * (1 + (name == "compare"))


def test_users_text_stays_text_and_is_bounded(hostile):
    html = replace(hostile, warnings=("<script>alert(1)</script>" * 1000,) * 1000)._repr_html_()
    assert set(re.findall(r"<(\w+)", html)) == {"div", "img"}
    assert html.count("<img") == 1
    assert escape("$x^{$ & <i>.m") in html
    assert "997 more" in html
    assert len(re.sub('src="[^"]*"', "", html)) < 8000


def test_a_frame_has_a_row_for_each_site_or_plan(result):
    frame, saved = result.to_frame(), result.to_dict()
    records = saved.get("placements") or saved["sites"]
    assert len(frame) == len(records)
    numbers = ("gain", "cost", "gap") if "placements" in saved else ("bus", "cost", "gain_lost")
    for column in numbers:
        assert frame[column].dtype.kind in "if"
        assert frame[column].tolist() == [record[column] for record in records]
    if "placements" in saved:
        assert frame["buses"].tolist() == [plan.buses for plan in result.placements]
    else:
        assert frame[["cost", "site_cost", "channel_cost"]].sum().sum() == pytest.approx(result.cost)


def test_the_other_questions_have_their_own_columns(results):
    split, meters = results["split"], results["meters"].to_frame()
    assert split.to_frame().groupby("group")["bus"].apply(tuple).tolist() == [group.buses for group in split.groups]
    assert meters["count"].sum() == 20
    assert meters["to_bus"].isna().tolist() == (meters["kind"] == "injection").tolist()
    assert results["rollout"].to_frame()["added"].tolist() == [stage.added for stage in results["rollout"].placements]
    losses = results["evaluate"].losses
    assert results["evaluate"].to_frame()["unobserved_buses"].tolist() == [loss.unobserved_buses for loss in losses]


def test_an_empty_plan_keeps_its_columns_and_their_types(results):
    empty = pmuplace.place("case14", 0).to_frame()
    assert empty.empty
    assert empty.dtypes.to_dict() == results["equipped"].to_frame().dtypes.to_dict()


@pytest.mark.parametrize("name", ["place", "meters"])
def test_a_map_stays_within_a_small_subplot(results, name):
    figure = Figure(figsize=(6.4, 4.8))
    axes, *others = figure.subplots(2, 2).flat
    assert results[name].plot(axes) is axes
    renderer = FigureCanvasAgg(figure).get_renderer()
    assert all(
        axes.bbox.padded(2).count_contains(t.get_window_extent(renderer).corners()) == 4
        for t in axes.texts
        if t.get_text()
    )
    assert {"1", "Reference bus"} <= {text.get_text() for text in axes.texts}
    assert len(figure.axes) == 4
    assert not any(other.has_data() for other in others)


def test_a_series_plots_its_curve_in_a_new_figure(results):
    result = results["rollout"]
    axes = result.plot()
    assert axes.figure is pyplot.gcf()
    pyplot.close(axes.figure)
    assert list(axes.lines[0].get_ydata()[1:]) == [stage.after.angle_std_deg.worst for stage in result.placements]


def test_a_result_without_a_map_shows_as_text():
    assert not hasattr(cases(), "_repr_html_")


def test_the_result_classes_load_no_drawing_library():
    code = "import sys, pmuplace; pmuplace.Placement; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
