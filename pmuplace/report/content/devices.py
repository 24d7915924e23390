"""The measurement model and its accuracies, in sentences."""

from typing import NamedTuple

from pmuplace.errors import brief_list
from pmuplace.planning.results.records import Assumptions, Context
from pmuplace.report.content import area
from pmuplace.report.wording import counted, operating_point, with_and
from pmuplace.sensing.sigmas import Sigmas


def idealisation_sentence(assumptions: Assumptions) -> str:
    """Empty unless the PMU's accuracy, the reference or the line data have their defaults."""
    own, usual = (
        {name: sigma for name, sigma in vars(sigmas).items() if name.startswith("pmu")}
        for sigmas in (assumptions.sigmas, Sigmas())
    )
    defaults = {
        "an ideal PMU": own == usual and not assumptions.own_tve_count,
        "a known reference angle": assumptions.device.reference != "free",
        "exact line data": not assumptions.sigmas.impedance,
    }
    if not (kept := [words for words, holds in defaults.items() if holds]):
        return ""
    what = with_and(kept)
    # Whoever gave that option has overruled it on purpose.
    return f"The figures assume {what}{'' if assumptions.realistic else '; to change that, see --realistic'}."


def line_data_sentence(assumptions: Assumptions) -> str:
    """Empty where they are taken as exact."""
    if not (share := assumptions.sigmas.impedance):
        return ""
    return (
        f"Each impedance has a σ of {100 * share:.4g}%. The gain includes what the devices learn about the impedances, "
        "and the errors are those of an estimator that allows for them."
    )


class ModelLines(NamedTuple):
    model: str
    scada: str
    weak_prior: str
    pmu: str


def model_lines(result: Context) -> ModelLines:
    assumptions = result.assumptions
    sigmas = assumptions.sigmas
    unit = assumptions.power_unit_mva
    if assumptions.linearised_at is None:
        model = "dc: angles only, with branch susceptances 1/(x·tap)."
        pmu = f"The bus's voltage angle (σ {sigmas.pmu_angle:.4g}°)."
    else:
        point = operating_point(assumptions.linearised_at, assumptions.operating_point)
        model = f"ac: angles and magnitudes, linearised at {point}."
        pmu = (
            f"The bus's voltage angle (σ {sigmas.pmu_angle:.4g}°) and magnitude (σ {sigmas.pmu_magnitude:.4g} pu), and "
            f"the current into each of its wired branches (σ {sigmas.pmu_current:g} pu on {unit:.4g} MVA)."
        ) + _growth(sigmas.pmu_current_share, "Each part of a current", "the current")
    power = "the apparent power there" if assumptions.model == "ac" else "its value in a linear power flow"
    scada = _scada(assumptions) + _growth(sigmas.scada_share, "Each metered power", power)
    return ModelLines(model, scada, _prior(result), pmu + _tve(assumptions))


def _growth(share: float, what: str, of: str) -> str:
    return f" {what} has a further, independent σ of {100 * share:.4g}% of {of}." if share else ""


def _tve(assumptions: Assumptions) -> str:
    sentences = ""
    if tve := assumptions.device.pmu_tve:
        sentences += f" A total vector error of {tve:g}% is taken as 3σ."
    if own := assumptions.own_tve_count:
        sentences += f" At {counted(own, 'bus', 'buses')}, the site table's total vector error counts as 3σ instead."
    if given := brief_list(name.removeprefix("pmu_").replace("_", " ") for name in assumptions.given_sigmas):
        sentences += f" The σ that was given wins for: {given}."
    return sentences


def _scada(assumptions: Assumptions) -> str:
    kind = assumptions.scada
    sigmas = assumptions.sigmas
    unit = assumptions.power_unit_mva
    if kind in ("net", "file"):
        source = assumptions.scada_table.name if assumptions.scada_table else "the net's measurement table"
        return f"{counted(assumptions.scada_meter_count, 'meter')} from {source}."
    powers, units = ("P and Q", "MW or Mvar") if assumptions.model == "ac" else ("P", "MW")
    parts = []
    if kind in ("full", "injections"):
        parts.append(f"{powers} injection at every bus (σ {sigmas.scada_injection * unit:.4g} {units})")
    if kind in ("full", "flows"):
        parts.append(f"{powers} flow at both ends of every branch (σ {sigmas.scada_flow * unit:.4g} {units})")
    if kind != "none" and assumptions.model == "ac":
        parts.append(f"the voltage magnitude at every bus (σ {sigmas.scada_magnitude:g} pu)")
    return f"{'; '.join(parts) or 'None'}."


def _prior(result: Context) -> str:
    if not (prior := result.assumptions.weak_prior):
        return ""
    parts = (
        ("angle", f"{prior.angle_std_deg:g}°", prior.angle_buses),
        ("magnitude", f"{prior.magnitude_std_pu:g} pu", prior.magnitude_buses),
    )
    return " ".join(
        f"σ {sigma} on the {what} of these buses: {area.listed(result, buses, 30)}."
        for what, sigma, buses in parts
        if buses
    )
