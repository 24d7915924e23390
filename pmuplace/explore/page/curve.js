// The errors by budget.

const ERRORS = { worst: ["Worst", ACCENT], mean: ["Mean", INK] };

function drawCurve(curve) {
  byId("curve-box").hidden = !curve;
  if (!curve) return;
  const { before, current } = curve, others = curve.points.filter(({ amount }) => amount !== current?.amount);
  const line = [before, ...others, current].filter(Boolean).sort((a, b) => a.amount - b.amount);
  const widest = curve.widest || 1, plans = line.filter((plan) => plan !== before);
  // Without a PMU, an unobservable grid's errors would flatten all the others.
  const highest = Math.min(before?.worst ?? Math.max(...plans.map(({ worst }) => worst)), 3 * Math.max(...plans.map(({ worst }) => worst))) || 1;
  const x = (amount) => 52 + (272 * amount) / widest, y = (degrees) => 150 - (128 * degrees) / highest;
  const drawn = line.filter(({ worst }) => worst <= highest * (1 + 1e-9));
  const point = (plan) => {
    const words = `${curve.label} ${tickText(plan.amount)}: mean ${plan.mean.toPrecision(3)}°, worst ${plan.worst.toPrecision(3)}°`;
    const node = svg("g", plan === current ? { id: "current" } : { role: "button", tabindex: 0, "data-amount": plan.amount }, [
      svg("title", {}, [`${words}, ${plan.proof}`]),
      svg("rect", { x: x(plan.amount) - 7, y: 18, width: 14, height: 132, fill: plan === current ? "#1f3a5f22" : "transparent" }),
      ...Object.entries(ERRORS).map(([name, [, colour]]) => svg("circle", {
        cx: x(plan.amount), cy: y(plan[name]), r: plan === current ? 5 : 3.5, stroke: colour, "stroke-width": 1.5,
        fill: plan.proven ? colour : "#fff",
      })),
    ]);
    const choose = () => act("point", String(plan.amount));
    node.addEventListener("click", choose);
    node.addEventListener("keydown", (event) => event.key === "Enter" && choose());
    return node;
  };
  const focused = document.activeElement?.dataset?.amount;
  refill(byId("curve"), [
    ...ticksUpTo(highest, 5).flatMap((tick) => [
      svg("path", { d: `M52 ${y(tick)}H330`, stroke: tick ? "#e3e3e3" : "#000" }),
      svg("text", { x: 46, y: y(tick) + 4, "text-anchor": "end" }, [`${tickText(tick)}°`]),
    ]),
    ...ticksUpTo(widest, widest < 1e4 ? 7 : 3, +(curve.axis === "budget")).flatMap((tick) => [
      svg("path", { d: `M${x(tick)} 150v4`, stroke: "#000" }),
      svg("text", { x: x(tick), y: 167, "text-anchor": "middle" }, [tickText(tick)]),
    ]),
    svg("text", { x: 190, y: 185, "text-anchor": "middle" }, [curve.label]),
    ...Object.entries(ERRORS).flatMap(([name, [title, colour]], place) => [
      svg("polyline", { points: drawn.map((one) => `${x(one.amount)},${y(one[name])}`).join(" "), fill: "none", stroke: colour }),
      svg("text", { x: 60 + 140 * place, y: 11, fill: colour }, [`● ${title} angle error`]),
    ]),
    ...drawn.filter((plan) => plan !== before).map(point),
  ]);
  byId("curve").querySelector(`[data-amount="${focused}"]`)?.focus();
  byId("curve-note").textContent =
    `${curve.aim}. Hollow points are not proven optimal. ${curve.isFilling ? "Filling in…" : "Click one to ask for it."}`;
}

