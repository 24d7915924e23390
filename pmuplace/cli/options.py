"""Options that several commands share, declared once.

A command names a group by a parameter's type, and receives the group's object.
"""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeAlias, cast

import typer

from pmuplace.cli import lists
from pmuplace.ddf.options import BOUNDS, CUTS, METHODS, SISTER_BOUNDS, Method, Options, Tuning
from pmuplace.planning.rules import Rules
from pmuplace.sensing.device import Device
from pmuplace.sensing.sigmas import Sigmas

Case = Annotated[
    str,
    typer.Argument(
        metavar="CASE",
        help="A grid file (.m, .raw, .aux, .uct, .json, .xlsx, .zip), a name from 'cases', or pandapower:NAME.",
    ),
]
Budget = Annotated[int, typer.Option(metavar="N", help="How many to choose.")]
ModelName = Annotated[
    str, typer.Option("--model", metavar="ac|dc", help="ac: voltage and current phasors. dc: angles only.")
]
Scada = Annotated[
    str | None,
    typer.Option(
        metavar="FILE|PRESET",
        help="The meters in service: a table, or full, injections, flows or none. [default: a net's own, or full]",
    ),
]
JsonPath = Annotated[
    Path | None,
    typer.Option("--json", metavar="FILE", readable=False, help="Write the result as JSON; - is standard output."),
]
_TimeLimit = Annotated[float, typer.Option(metavar="SECONDS", help="For all of the search.")]
_Workers = Annotated[int | None, typer.Option(metavar="N", help="The most cores to use.")]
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
    sigma_zero_injection: Annotated[float, _sigma("zero injections, as a share of S")] = Sigmas.zero_injection,
) -> Sigmas:
    return Sigmas(
        scada_injection=sigma_scada_injection,
        scada_flow=sigma_scada_flow,
        scada_magnitude=sigma_scada_magnitude,
        pmu_angle=sigma_pmu_angle,
        pmu_magnitude=sigma_pmu_magnitude,
        pmu_current=sigma_pmu_current,
        zero_injection=sigma_zero_injection,
    )


def _search_options(
    time_limit: _TimeLimit = Options.time_limit,
    gap: Annotated[float, typer.Option(metavar="NATS", help="Stop at this proven gap.")] = Options.gap,
    method: Annotated[str, typer.Option(metavar="NAME", help=f"One of: {', '.join(METHODS)}.")] = Options.method,
    workers: _Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler (extra: cluster).")
    ] = None,
    checkpoint: Annotated[
        str | None, typer.Option(metavar="FILE", help="Save the search here as it goes, and resume from it.")
    ] = None,
    seed: _Seed = Options.seed,
    bound: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"Force the bound of exact, or what sampling draws from: {', '.join(BOUNDS)}. "
            f"For design and partitioning: natural, {', '.join(SISTER_BOUNDS)}.",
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
        time_limit=time_limit,
        gap=gap,
        method=cast(Method, method),
        workers=workers,
        scheduler=scheduler,
        checkpoint=checkpoint,
        seed=seed,
        tuning=tuning,
    )


def _bus_list(text: str) -> Any:
    return typer.Option(metavar="BUSES", help=text)


def _area_list(word: str) -> Any:
    return typer.Option(metavar="AREA=N", help=f"The {word} new PMUs in an area; N alone is for every area.")


def _rules(
    existing: Annotated[list[str] | None, _bus_list("Buses that have a PMU already, such as 4,6,9.")] = None,
    require: Annotated[list[str] | None, _bus_list("Buses that must get one.")] = None,
    exclude: Annotated[list[str] | None, _bus_list("Buses that cannot get one.")] = None,
    sites: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of buses: status, cost, channels, substation, area, ..."),
    ] = None,
    default_cost: Annotated[float | None, typer.Option(metavar="X", help="Where the table gives no cost.")] = None,
    area_min: Annotated[list[str] | None, _area_list("fewest")] = None,
    area_max: Annotated[list[str] | None, _area_list("most")] = None,
    min_kv: Annotated[float | None, typer.Option(metavar="KV", help="No new PMU below this voltage.")] = None,
    observable: Annotated[bool, typer.Option("--observable", help="The PMUs alone must observe every bus.")] = False,
) -> Rules:
    return Rules(
        existing=lists.buses(existing, "--existing"),
        require=lists.buses(require, "--require"),
        exclude=lists.buses(exclude, "--exclude"),
        sites=sites,
        default_cost=default_cost,
        area_min=lists.area_counts(area_min, "--area-min"),
        area_max=lists.area_counts(area_max, "--area-max"),
        min_kv=min_kv,
        observable=observable,
    )


def _device(
    channels: Annotated[
        int | None, typer.Option(metavar="K", help="The most currents that a PMU measures; 0 is voltage only.")
    ] = None,
    zero_injection: Annotated[
        bool, typer.Option("--zero-injection", help="Use what is known of buses with no load and no generator.")
    ] = False,
    reference: Annotated[
        str, typer.Option(metavar="slack|free", help="free: the PMUs do not know the slack's angle.")
    ] = Device.reference,
) -> Device:
    return Device(channels=channels, zero_injection=zero_injection, reference=cast(Any, reference))


_BUILDERS: dict[type, Callable[..., object]] = {
    Sigmas: _sigmas,
    Options: _search_options,
    Rules: _rules,
    Device: _device,
}
# Of no use to a command that runs every method, or none of them.
SEARCH_CHOICES = ("gap", "method", "bound", "probing", "derandomise", "cuts", "scheduler", "checkpoint")
# Of no use in design, modes and partitioning.
DETERMINANT_CHOICES = ("shift", "probing", "draws", "derandomise", "cuts")
Command: TypeAlias = Callable[..., None]


def with_option_groups(without: tuple[str, ...] = (), **defaults: object) -> Callable[[Command], Command]:
    """Shows Typer each group's options in place of the group's parameter, some left out or with other defaults."""

    def expand(command: Command) -> Command:
        own = inspect.signature(command).parameters
        groups = {name: build for name, p in own.items() for kind, build in _BUILDERS.items() if p.annotation is kind}
        members = {
            name: [p for p in inspect.signature(build).parameters.values() if p.name not in without]
            for name, build in groups.items()
        }

        @functools.wraps(command)
        def run(**given: Any) -> None:
            built = {
                name: build(**{p.name: given.pop(p.name) for p in members[name]}) for name, build in groups.items()
            }
            command(**given, **built)

        shown = [
            p.replace(kind=inspect.Parameter.KEYWORD_ONLY, default=defaults.get(p.name, p.default))
            for name in own
            for p in members.get(name, [own[name]])
        ]
        run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
        return run

    return expand
