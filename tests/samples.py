"""Small grids of our own."""

import numpy as np

from pmuplace.sensing.terminals import ac_terminals

# Bus numbers out of order, a tap and a shift at the low-voltage end, parallel circuits, equipment that is off.
CASE = """function mpc = sample
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	40	3	0	0	0	0	1	1	0	220	1	1.1	0.9;
	7	2	20	5	0	0	1	1	0	220	1	1.1	0.9;
	901	1	60	20	0	10	1	1	0	110	1	1.1	0.9;
	12	1	45	15	1	0	1	1	0	110	1	1.1	0.9;
	13	1	10	2	0	0	1	1	0	110	1	1.1	0.9;
];
mpc.gen = [
	40	0	0	99	-99	0.9	100	0	200	0;
	40	0	0	99	-99	1.03	100	1	200	0;
	7	50	0	99	-99	1.02	100	1	200	0;
];
mpc.branch = [
	40	7	0.01	0.06	0.04	0	0	0	0	0	1;
	40	7	0.01	0.08	0.03	0	0	0	0	0	1;
	901	7	0.002	0.09	0.02	0	0	0	0.97	3	1;
	40	12	0.002	0.11	0	0	0	0	1.02	0	1;
	901	12	0.03	0.12	0.01	0	0	0	0	0	1;
	12	13	0.04	0.15	0.01	0	0	0	0	0	1;
	901	13	0.04	0.15	0.01	0	0	0	0	0	0;
];
mpc.bus_name = {
	'North';
	'Łódź 220';
	'St. John''s';
	'50% Hill';
	'End';
};
"""
HOSTILE_NAMES = (
    "</script><script>alert(1)</script>",
    "<b>&amp; $x^$ ${y}",
    "[red]\x1b[2J",
    "=1+1;=2",
    "Łódź Şişli Київ",
)
MATRIX = np.array([[4, 1.9, -1, 0], [1.9, 3, 0.25, 0], [-1, 0.25, 2, 1], [0, 0, 1, 2.5]])


def write_case(folder, text=CASE, *changes, name="sample.m"):
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return path


def with_rows(text, table, *rows):
    end = text.index("];", text.index(f"mpc.{table} = ["))
    return text[:end] + "".join(f"{row};\n" for row in rows) + text[end:]


def injections_mva(grid):
    return grid.voltage * np.conj(ac_terminals(grid).injection @ grid.voltage) * grid.base_mva


def station_net():
    """A bus coupler, a three-winding transformer, a double line, an open line end and a dead bus."""
    import pandapower as pp

    net = pp.create_empty_network(sn_mva=10)
    for index, kv in ((10, 110), (11, 110), (12, 110), (20, 20), (30, 10), (21, 20), (22, 20), (99, 20)):
        pp.create_bus(net, kv, index=index, name=f"Bus {index}")
    pp.create_ext_grid(net, 10, vm_pu=1.02)
    pp.create_line(net, 10, 12, 30, "149-AL1/24-ST1A 110.0", parallel=2)
    pp.create_switch(net, 12, 11, "b")
    pp.create_transformer3w(net, 11, 20, 30, "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    cable = "NA2XS2Y 1x240 RM/25 12/20 kV"
    pp.create_line(net, 20, 21, 3, cable)
    pp.create_line(net, 21, 22, 2, cable)
    pp.create_switch(net, 22, pp.create_line(net, 20, 22, 6, cable), "l", closed=False)
    pp.create_line(net, 22, 99, 1, cable, in_service=False)
    for bus, mw in ((12, 8), (30, 12), (21, 3), (22, 4), (99, 50)):
        pp.create_load(net, bus, mw, mw / 4)
    pp.create_shunt(net, 21, q_mvar=-1)
    return net
