"""Options that several commands share, declared once.

A command names a group by a parameter's type, and receives the group's object.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from pmuplace.ddf.options import BOUNDS, CUTS, METHODS, Method, Options, Tuning
from pmuplace.sensing.sigmas import Sigmas

Case = Annotated[
    str, typer.Argument(metavar="CASE", help="A MATPOWER .m file, a name from 'pmuplace cases', or pandapower:NAME.")
]
Budget = Annotated[int, typer.Option(metavar="N", help="How many to choose.")]
ModelName = Annotated[
    str, typer.Option("--model", metavar="ac|dc", help="ac: voltage and current phasors. dc: angles only.")
]
JsonPath = Annotated[
    Path | None,
    typer.Option("--json", metavar="FILE", readable=False, help="Write the result as JSON; - is standard output."),
]
_TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="For all of the search.")]
_Workers = Annotated[int | None, typer.Option(metavar="N", help="The most processes to use.")]
_Seed = Annotated[int, typer.Option(metavar="N", help="For restarts and sampling.")]
_Shift = Annotated[float, typer.Option(metavar="SHARE", help="Aug-Fact's shift, as a share of the least eigenvalue.")]
_Draws = Annotated[int, typer.Option(metavar="N", help="How many selections the sampler draws.")]


def _sigma(text: str) -> Any:
    return typer.Option(metavar="X", help=f"Standard deviation of {text}.")


def _sigmas(
    sigma_scada_injection: Annotated[
        float, _sigma("SCADA injections, as a share of S: 100 MVA, or the total load if smaller")
    ] = Sigmas.scada_injection,
    sigma_scada_flow: Annotated[float, _sigma("SCADA flows, as a share of S")] = Sigmas.scada_flow,
    sigma_scada_magnitude: Annotated[float, _sigma("SCADA voltages, in pu")] = Sigmas.scada_magnitude,
    sigma_pmu_angle: Annotated[float, _sigma("PMU angles, in degrees")] = Sigmas.pmu_angle,
    sigma_pmu_magnitude: Annotated[float, _sigma("PMU voltages, in pu")] = Sigmas.pmu_magnitude,
    sigma_pmu_current: Annotated[float, _sigma("PMU currents, in pu on S")] = Sigmas.pmu_current,
) -> Sigmas:
    return Sigmas(
        scada_injection=sigma_scada_injection,
        scada_flow=sigma_scada_flow,
        scada_magnitude=sigma_scada_magnitude,
        pmu_angle=sigma_pmu_angle,
        pmu_magnitude=sigma_pmu_magnitude,
        pmu_current=sigma_pmu_current,
    )


def _search_options(
    time_limit: _TimeLimit = Options.time_limit,
    gap: Annotated[float, typer.Option(metavar="NATS", help="Stop at this proven gap.")] = Options.gap,
    method: Annotated[str, typer.Option(metavar="NAME", help=f"One of: {', '.join(METHODS)}.")] = Options.method,
    workers: _Workers = None,
    seed: _Seed = Options.seed,
    bound: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help=f"Force the bound of exact, or what sampling draws from: {', '.join(BOUNDS)}."
        ),
    ] = None,
    shift: _Shift = Tuning.shift,
    probing: Annotated[bool, typer.Option("--probing", help="exact: probe for all five kinds of cut.")] = False,
    draws: _Draws = Tuning.draws,
    derandomise: Annotated[
        bool, typer.Option("--derandomise", help="sampling: follow the expectations instead of drawing.")
    ] = False,
    cuts: Annotated[str, typer.Option(metavar="LIST", help="outer: the families of cuts to use.")] = ",".join(CUTS),
) -> Options:
    families = tuple(family.strip() for family in cuts.split(",") if family.strip())
    tuning = Tuning(bound=bound, shift=shift, probing=probing, draws=draws, derandomise=derandomise, cuts=families)
    return Options(
        time_limit=time_limit, gap=gap, method=cast(Method, method), workers=workers, seed=seed, tuning=tuning
    )


@dataclass(frozen=True, kw_only=True)
class SurveyOptions(Options):
    """A survey runs every method, so it takes no choice of one."""


def _survey_options(
    time_limit: _TimeLimit = Options.time_limit,
    workers: _Workers = None,
    seed: _Seed = Options.seed,
    shift: _Shift = Tuning.shift,
    draws: _Draws = Tuning.draws,
) -> SurveyOptions:
    return SurveyOptions(time_limit=time_limit, workers=workers, seed=seed, tuning=Tuning(shift=shift, draws=draws))


_BUILDERS: dict[type, Callable[..., object]] = {
    Sigmas: _sigmas,
    Options: _search_options,
    SurveyOptions: _survey_options,
}


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer each group's options in place of the group's parameter."""
    own = inspect.signature(command).parameters
    groups = {name: build for name, p in own.items() for kind, build in _BUILDERS.items() if p.annotation is kind}
    members = {name: inspect.signature(build).parameters for name, build in groups.items()}

    @functools.wraps(command)
    def run(**given: Any) -> None:
        built = {name: build(**{key: given.pop(key) for key in members[name]}) for name, build in groups.items()}
        command(**given, **built)

    shown = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (members[name].values() if name in groups else [own[name]])
    ]
    run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
    return run
