"""Random grids, and writers that put one grid into every format and every choice of units."""

import cmath
import io
import json
import math
from types import SimpleNamespace as Item

import numpy as np
import scipy.io

BASE = 50.0


def random_grid(seed, stars=0):
    """With a parallel circuit, a series capacitor, a phase shifter, a tie, and things that are off."""
    rng = np.random.default_rng(seed)
    numbers = rng.choice(np.arange(1, 999), 9, replace=False).tolist()
    kv = dict(zip(numbers, [400.0] * 5 + [110.0] * 3 + [20.0], strict=True))

    def branch(first, second, **given):
        x = round(rng.uniform(0.02, 0.08), 4)
        usual = {"z": complex(round(x / 8, 4), x), "b": 0.02, "tap": 0, "shift": 0, "on": True, "circuit": "1"}
        return Item(ends=(numbers[first], numbers[second]), rating=0, **usual | given)

    branches = [branch(0, 1), branch(0, 1, circuit="2"), branch(1, 2), branch(2, 3, z=-0.01j, b=0), branch(3, 0)]
    branches += [branch(3, 4, z=0j, b=0), branch(0, 2, on=False), branch(5, 6), branch(6, 7)]
    branches += [branch(5, 1, tap=0.975, b=0), branch(4, 7, tap=1.025, shift=-4, b=0), branch(7, 8, tap=1.05, b=0)]
    loads = [Item(bus=bus, s=complex(rng.integers(5, 30), rng.integers(1, 8)), on=True) for bus in numbers[3:]]
    star = Item(buses=[numbers[2], numbers[6], numbers[8]], z=[0.001 + 0.06j, -0.004j, 0.002 + 0.09j])
    star.taps, star.shifts, star.ratings = [1.02, 0.99, 1.0], [0, 0, 3], [0, 0, 0]
    return Item(
        kv=kv,
        names={bus: f"Bø's {bus} / {place}" for place, bus in enumerate(numbers)},
        kinds={numbers[0]: 3, numbers[6]: 2},
        branches=branches,
        stars=[star] * stars,
        loads=[*loads, Item(bus=numbers[1], s=-700 + 0j, on=False)],
        gens=[
            Item(bus=numbers[n], p=p, v=v, on=on) for n, p, v, on in ((0, 0, 1.03, 1), (6, 20, 1.01, 1), (2, 90, 1, 0))
        ],
        shunts={numbers[5]: 1 + 6j},
    )


def _ratings(normal, count=3):
    """The emergency ratings differ, so that a wrong column shows."""
    return [normal, *[2 * normal] * (count - 1)]


def _row(*fields):
    return ", ".join(f"'{field}'" if isinstance(field, str) else f"{field:.15g}" for field in fields)


def as_matpower(grid):
    """A star point becomes a bus."""
    buses = []
    branches = [(*b.ends, b.z.real, b.z.imag, b.b, *_ratings(b.rating), b.tap, b.shift, b.on) for b in grid.branches]
    for bus, kv in [*grid.kv.items(), *((1000 + place, 1) for place in range(len(grid.stars)))]:
        load, shunt = sum(item.s for item in grid.loads if item.bus == bus and item.on), grid.shunts.get(bus, 0)
        buses.append((bus, grid.kinds.get(bus, 1), load.real, load.imag, shunt.real, shunt.imag, 1, 1, 0, kv))
    for place, star in enumerate(grid.stars):
        for bus, z, tap, shift, rating in zip(star.buses, star.z, star.taps, star.shifts, star.ratings, strict=True):
            branches.append((bus, 1000 + place, z.real, z.imag, 0, *_ratings(rating), tap, shift, 1))
    gens = [(gen.bus, gen.p, 0, 99, -99, gen.v, 100, gen.on) for gen in grid.gens]
    tables = {"bus": buses, "gen": gens, "branch": branches}
    return f"mpc.baseMVA = {BASE};\n" + "".join(
        f"mpc.{name} = [\n" + "".join(f"{_row(*row)};\n" for row in rows) + "];\n" for name, rows in tables.items()
    )


def as_raw(grid, version, cw=1, cz=1):
    rating_count, far_tap = 12 if version >= 34 else 3, 1.04

    def impedance(z):
        own = z * 80 / BASE
        return {1: (z.real, z.imag, BASE), 2: (own.real, own.imag, 80), 3: (own.real * 80e6, abs(own), 80)}[cz]

    def winding(bus, tap, shift, rating=0):
        nominal = 1.05 * grid.kv[bus]
        return _row(
            {1: tap, 2: tap * grid.kv[bus], 3: tap / 1.05}[cw], nominal, shift, *_ratings(rating, rating_count), 0, 0
        )

    transformers, lines = [], []
    for b in grid.branches:
        if b.tap:
            transformers += [
                _row(*b.ends, 0, b.circuit, cw, cz, 1, 0, 0, 2, "T", b.on, 1, 1),
                _row(*impedance(b.z / far_tap**2)),
            ]
            transformers += [
                winding(b.ends[0], b.tap * far_tap, b.shift, b.rating),
                ",".join(winding(b.ends[1], far_tap, 0).split(",")[:2]),
            ]
        else:
            ratings = _ratings(b.rating, rating_count)
            lines.append(
                _row(*b.ends, b.circuit, b.z.real, b.z.imag, b.b, *["L"] * (version >= 34), *ratings, 0, 0, 0, 0, b.on)
            )
    for star in grid.stars:
        between = [value for place in range(3) for value in impedance(star.z[place] + star.z[place - 2])]
        transformers += [_row(*star.buses, "1", cw, cz, 1, 0, 0, 2, "T3", 1, 1, 1), _row(*between, 1, 0)]
        transformers += map(winding, star.buses, star.taps, star.shifts, star.ratings)

    def bus_row(bus):
        shunt = grid.shunts.get(bus, 0j)
        rest = (shunt.real, shunt.imag, 1, 1, 1, 0, 1) if version <= 30 else (1, 1, 1, 1, 0)
        return _row(bus, grid.names[bus], grid.kv[bus], grid.kinds.get(bus, 1), *rest)

    sections = [
        *[["GENERAL, THRSHZ=0.0001"]] * (version >= 35),
        [bus_row(bus) for bus in grid.kv],
        [_row(d.bus, "1", d.on, 1, 1, d.s.real - 1, d.s.imag + 2, 1, 0, 0, 2, 1) for d in grid.loads],
        *[[_row(bus, "1", 1, y.real, y.imag) for bus, y in grid.shunts.items()]] * (version > 30),
        *[[_row("A droop", 1, 0, 10, -50, 100)]] * (version > 35),
        [
            _row(g.bus, "1", g.p, 0, 999, -999, g.v, 0, *[0] * (version > 34), 100, 0, 1, 0, 0, 1, g.on, 100, 999, 0)
            for g in grid.gens
        ],
        *[[_row("Ratings", "", 100)]] * (version > 35),
        lines,
        *[[]] * (version >= 34),
        transformers,
        *[[]] * (11 + (version > 30) + (version > 32) + (version > 33) + 3 * (version > 35)),
    ]
    body = "".join(f"{line}\n" for section in sections for line in (*section, "0 / the end of a section"))
    return f"0, {BASE}, {version}, 0, 0, 50 / made by a test\n0 is the title\n\n{body}Q\n"


def as_rawx(grid):
    """Columns in another order than a RAW file's, and those with defaults left out."""

    def table(fields, rows):
        return {"fields": fields.split()[::-1], "data": [list(row)[::-1] for row in rows]}

    windings = [
        (*b.ends, 0, b.z.real, b.z.imag, *[None] * 4, b.tap, b.shift, *[None] * 3, b.rating, None, None)
        for b in grid.branches
        if b.tap
    ]
    for star in grid.stars:
        between = [part for place in range(3) for z in [star.z[place] + star.z[place - 2]] for part in (z.real, z.imag)]
        taps = star.taps[0], star.shifts[0], *star.taps[1:], star.shifts[2]
        windings.append((*star.buses, *between, *taps, *star.ratings))
    network = {
        "acline": table(
            "ibus jbus ckt rpu xpu bpu stat rate1",
            [(*b.ends, b.circuit, b.z.real, b.z.imag, b.b, int(b.on), b.rating) for b in grid.branches if not b.tap],
        ),
        "caseid": {"fields": ["sbase", "rev"], "data": [BASE, 35]},
        "bus": table(
            "ibus name baskv ide", [(b, grid.names[b], kv, grid.kinds.get(b, 1)) for b, kv in grid.kv.items()]
        ),
        "load": table("ibus stat pl ql", [(d.bus, int(d.on), int(d.s.real), int(d.s.imag)) for d in grid.loads]),
        "fixshunt": table("ibus gl bl", [(bus, y.real, y.imag) for bus, y in grid.shunts.items()]),
        "generator": table("ibus pg vs stat", [(g.bus, g.p, g.v, g.on) for g in grid.gens]),
        "transformer": table(
            "ibus jbus kbus r1_2 x1_2 r2_3 x2_3 r3_1 x3_1 windv1 ang1 windv2 windv3 ang3 wdg1rate1 wdg2rate1 wdg3rate1",
            windings,
        ),
    }
    return json.dumps({"network": network}, ensure_ascii=False, indent=1)


def as_mat(grid, as_struct=True):
    text = as_matpower(grid)
    tables = {
        name: np.array([[float(cell) for cell in row.split(",")] for row in body.split(";")[:-1]])
        for name, body in (part.split("]")[0].split(" = [") for part in text.split("mpc.")[2:])
    }
    case = tables | {"baseMVA": BASE, "bus_name": np.array([[name] for name in grid.names.values()], object)}
    scipy.io.savemat(saved := io.BytesIO(), {"mine": case} if as_struct else case, do_compression=True)
    return saved.getvalue()


def as_cdf(grid, in_columns=True):
    """In its columns, areas and zones touch. The format has no stars, and nothing that is off."""
    buses, branches = [], []
    for bus, kv in grid.kv.items():
        load, shunt = sum(d.s for d in grid.loads if d.bus == bus and d.on), grid.shunts.get(bus, 0j) / BASE
        p, v = next(((g.p, g.v) for g in grid.gens if g.bus == bus and g.on), (0, 0))
        cells = (
            12,
            101,
            grid.kinds.get(bus, 0),
            1,
            0,
            load.real,
            load.imag,
            p,
            0,
            kv,
            v,
            999,
            -999,
            shunt.real,
            shunt.imag,
            0,
        )
        buses.append((f"{bus:4} {grid.names[bus][:12]:12}", cells, (3, 3, 3, 7, 7, 9, 9, 9, 8, 8, 7, 8, 8, 8, 8, 5)))
    for b in (b for b in grid.branches if b.on):
        cells = (b.ends[1], 12, 101, 1, int(bool(b.tap)), b.z.real, b.z.imag, b.b)
        cells += (*_ratings(b.rating), 0, 0, b.tap, b.shift)
        branches.append((f"{b.ends[0]:4}", cells, (5, 3, 3, 2, 2, 10, 11, 10, 5, 6, 6, 5, 2, 8, 8)))

    def lines(records):
        return "".join(
            lead
            + "".join(f"{cell:{width}g}" if in_columns else f" {cell:g}" for cell, width in zip(*rest, strict=True))
            + "\n"
            for lead, *rest in records
        )

    title = f" 01/02/03 {'A test':20} {BASE:6.1f} 2003 W"
    return f"{title}\nBUS DATA FOLLOWS\n{lines(buses)}-999\nBRANCH DATA FOLLOWS\n{lines(branches)}-999\nEND OF DATA\n"


def as_aux(grid, concise):
    """The concise form has transformers on their own bases."""

    def block(kind, short, old, rows):
        head = f"{kind} ({short})" if concise else f"DATA ({kind}, [{old}])"
        cells = (" ".join(f'"{v}"' if isinstance(v, str) else f"{v:.15g}" for v in row) for row in rows)
        return f"{head}\n{{\n" + "".join(f"{line} // a comment\n" for line in cells) + "}\n"

    def status(on):
        return "Closed" if on else "Open"

    kv = grid.kv | {1000 + place: 1.0 for place in range(len(grid.stars))}
    transformers = [b for b in grid.branches if b.tap]
    for place, star in enumerate(grid.stars):
        for bus, z, tap, shift, rating in zip(star.buses, star.z, star.taps, star.shifts, star.ratings, strict=True):
            leg = Item(ends=(1000 + place, bus), circuit="1", on=True, rating=rating)
            transformers.append(Item(**vars(leg), z=z * tap**2, tap=1 / tap, shift=-shift))

    def transformer(b):
        if not concise:
            return (*b.ends, b.circuit, status(b.on), b.rating, b.z.real, b.z.imag, b.tap, b.shift)
        z, near, far = b.z * 80 / BASE / (1.1 * 1.02) ** 2, 0.95 * kv[b.ends[0]], 1.1 * kv[b.ends[1]]
        return (
            *b.ends,
            b.circuit,
            status(b.on),
            b.rating,
            80,
            near,
            far,
            z.real,
            z.imag,
            1.03,
            1.02,
            b.tap * 1.1 * 1.02 / 0.95 - 0.03,
            b.shift,
        )

    ends = "BusNumFrom, BusNumTo, Circuit, Status, LimitMVAA"
    old_ends = "BusNum, BusNum:1, LineCircuit, LineStatus, LineAMVA"
    own = "XFMVABase, XFNomkVbaseFrom, XFNomkVbaseTo, Rxfbase, Xxfbase,\n TapFixedFrom, TapFixedTo, Tapxfbase, Phase"
    buses = [(bus, grid.names.get(bus, ""), kv[bus], "YES" if grid.kinds.get(bus) == 3 else "NO ") for bus in kv]
    blocks = [
        "SCRIPT { Delete(Bus); }\n",
        block("Sim_Solution_Options_Value", "Option, Value", "VariableName, ValueField", [("MVABase", f"{BASE}")]),
        block("Bus", "Number, Name, NomkV, Slack", "BusNum, BusName, BusNomVolt, BusSlack", buses),
        block(
            "Gen",
            "BusNum, ID, Status, VoltSet, MWSetPoint",
            "BusNum, GenID, GenStatus, GenVoltSet, GenMWSetPoint",
            [(g.bus, "1", status(g.on), g.v, g.p) for g in grid.gens],
        ),
        block(
            "Load",
            "BusNum, ID, Status, SMW, SMvar",
            "BusNum, LoadID, LoadStatus, LoadSMW, LoadSMVR",
            [(d.bus, "1", status(d.on), d.s.real, d.s.imag) for d in grid.loads],
        ),
        block(
            "Shunt",
            "BusNum, ID, MWNom, MvarNom",
            "BusNum, ShuntID, SSNMW, SSNMVR",
            [(bus, "1", y.real, y.imag) for bus, y in grid.shunts.items()],
        ),
        block(
            "Branch",
            f"{ends}, R, X, B",
            f"{old_ends}, LineR, LineX, LineC",
            [(*b.ends, b.circuit, status(b.on), b.rating, b.z.real, b.z.imag, b.b) for b in grid.branches if not b.tap],
        ),
        block(
            "Branch", f"{ends}, {own}", f"{old_ends}, LineR, LineX, LineTap, LinePhase", map(transformer, transformers)
        ),
        block("3WXFormer", "BusNumStar", "BusNum3W:3", [(1000 + place,) for place in range(len(grid.stars))]),
    ]
    return "".join(blocks)


def as_net(grid):
    import pandapower as pp

    net = pp.create_empty_network(sn_mva=BASE)
    for bus, kv in grid.kv.items():
        pp.create_bus(net, kv, index=bus, name=grid.names[bus], geodata=(bus, kv))
    for b in grid.branches:
        first, second = (grid.kv[bus] for bus in b.ends)
        ohms = b.z * second**2 / BASE
        if not b.tap:
            nanofarads = b.b * BASE / second**2 / (100 * math.pi) * 1e9
            pp.create_line_from_parameters(net, *b.ends, 1, ohms.real, ohms.imag, nanofarads, 1, in_service=b.on)
        else:
            percent = 100 * b.z.real, 100 * abs(b.z)
            pp.create_transformer_from_parameters(net, *b.ends, BASE, first * b.tap, second, *percent, 0, 0, b.shift)
    for load in grid.loads:
        pp.create_load(net, load.bus, load.s.real, load.s.imag, in_service=load.on)
    for gen in grid.gens:
        pp.create_gen(net, gen.bus, gen.p, gen.v, slack=grid.kinds.get(gen.bus) == 3, in_service=bool(gen.on))
    for bus, admittance in grid.shunts.items():
        pp.create_shunt(net, bus, -admittance.imag, admittance.real)
    return net


def admittances(grid):
    """The bus admittance matrix from the textbook formulas: tied buses added up, star points eliminated."""
    speaker = {max(b.ends): min(b.ends) for b in grid.branches if not b.z}
    buses = sorted(grid.kv.keys() - speaker.keys())
    row = {bus: buses.index(speaker.get(bus, bus)) for bus in grid.kv}
    matrix = np.zeros((len(buses) + len(grid.stars),) * 2, complex)
    two_ports = [(*map(row.get, b.ends), b.z, b.b, b.tap or 1, b.shift) for b in grid.branches if b.on and b.z]
    for point, star in enumerate(grid.stars, len(buses)):
        two_ports += [
            (row[bus], point, z, 0, *t) for bus, z, *t in zip(star.buses, star.z, star.taps, star.shifts, strict=True)
        ]
    for i, j, z, b, tap, shift in two_ports:
        t = cmath.rect(tap, math.radians(shift))
        matrix[np.ix_([i, j], [i, j])] += [
            [(1 / z + 0.5j * b) / tap**2, -1 / z / t.conjugate()],
            [-1 / z / t, 1 / z + 0.5j * b],
        ]
    for bus, admittance in grid.shunts.items():
        matrix[row[bus], row[bus]] += admittance / BASE
    n = len(buses)
    return matrix[:n, :n] - matrix[:n, n:] @ np.linalg.solve(matrix[n:, n:], matrix[n:, :n])


UCTE = """##C 2007.05.01
##N
##ZFR
FAAAAA11 Alpha        0 3 400.00 0.00000 0.00000 -300.00 0.00000 9000.00 -9000.0 9000.00 -9000.0
FBBBBB11 Bêta         0 0        100.000 20.0000 0.00000 0.00000
FBBBBB12 Beta 2       0 0        50.0000 10.0000 0.00000 0.00000
FBBBBB21 Beta 220     0 0        120.000 30.0000 0.00000 0.00000
FCCCCC21 Gamma        0 2 228.00 40.0000 10.0000 -60.000 0.00000 9000.00 -9000.0 9000.00 -9000.0
FCCCCC11 Gamma 380    0 0        30.0000 5.00000 -10.000 -4.0000
FCCCCC12 Gamma PST    0 0        0.00000 0.00000 0.00000 0.00000
FAAAAA12 Alpha PST    0 0        0.00000 0.00000 0.00000 0.00000
##L
FAAAAA11 FBBBBB11 1 0 1.5000 15.000 180.0000   2000
FAAAAA11 FBBBBB11 2 8 1.5000 15.000 180.0000   2000
FBBBBB11 FBBBBB12 1 2 0.0000 0.0000 0.000000   2000
FBBBBB21 FCCCCC21 1 0 3.0000 20.000 100.0000   1000
FAAAAA12 FCCCCC12 A 0 2.0000 25.000 250.0000   2000
FBBBBB12 FCCCCC11 1 0 2.0000 22.000 200.0000   2000
##T
FBBBBB21 FBBBBB12 1 0 225.0 400.0 400.0 0.3000 18.000 -12.0000 2.0000   1000
FCCCCC11 FCCCCC12 1 0 400.0 400.0 900.0 0.2000 12.000 -5.00000 1.0000   1500
FAAAAA11 FAAAAA12 1 0 400.0 400.0 900.0 0.2000 14.000 0.000000 0.0000   1500
FCCCCC21 FCCCCC11 1 0 230.0 390.0 400.0 0.3000 20.000 0.000000 0.0000   1000
##R
FBBBBB21 FBBBBB12 1 1.250 10  -3
FCCCCC11 FCCCCC12 1                    0.800 90.00 16   4       SYMM
FAAAAA11 FAAAAA12 1                    1.000 60.00 16  -5       ASYM
FCCCCC21 FCCCCC11 1 1.000 10   2       0.500 90.00 10   3       ASYM
"""


# A source, 20 km of line, and a load of 30 MW and 10 Mvar.
DGS = """$$General;ID(a:40);Descr(a:40);Val(a:40)
1;Version;5.0
$$ElmNet;ID(a:40);loc_name(a:40);fold_id(p);frnom(r)
2;Grid;;50
$$ElmTerm;ID(a:40);loc_name(a:40);fold_id(p);iUsage(i);uknom(r)
3;Mühle;2;0;110
4;Weir;2;0;110
$$TypLne;ID(a:40);loc_name(a:40);fold_id(p);uline(r);rline(r);xline(r);frnom(r);bline(r)
5;Type;2;110;0.1;0.4;50;3
$$ElmLne;ID(a:40);loc_name(a:40);fold_id(p);typ_id(p);dline(r);nlnum(i)
6;Line;2;5;20;1
$$ElmLod;ID(a:40);loc_name(a:40);fold_id(p);mode_inp(a:3);plini(r);qlini(r);outserv(i)
7;Town;2;PQ;30;10;0
$$ElmXnet;ID(a:40);loc_name(a:40);fold_id(p);bustp(a:2);phiini(r);pgini(r);qgini(r);usetp(r);outserv(i)
8;Source;2;SL;0;0;0;1.02;0
$$StaCubic;ID(a:40);loc_name(a:40);fold_id(p);obj_id(p);obj_bus(i)
9;a;3;6;0
10;b;4;6;1
11;c;4;7;0
12;d;3;8;0
"""
