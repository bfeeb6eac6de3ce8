// Each second's slowest decision against the deadline, over the whole run.

function drawDecisions(page) {
  const all = page.runs.map((run) => run.decisions).filter(Boolean);
  const slowest = all.flatMap((each) => [each.deadline, ...each.slowest.map(([, ms]) => ms)]);
  const power = (ms) => Math.log10(Math.max(ms, 0.1));
  const values = [Math.floor(power(smallest(slowest))), power(largest(slowest)) + 0.4];
  return fillPanels("decisions", page.runs, (panel, { decisions }) => {
    if (!decisions) return void panel.say("no controller decides; SUMO runs the lights");
    const { deadline, fallbacks, count, late } = decisions;
    const times = [decisions.slowest[0][0], decisions.slowest.at(-1)[0]];
    const label = "Decision time against the deadline";
    const chart = new TimeChart(panel.card, { label, times, values, height: 220, left: 66 });
    chart.valueAxis(ticks(...values, 10).filter(Number.isInteger), (value) => `${10 ** value} ms`);
    const points = decisions.slowest.map(([time, ms]) => [time, power(ms)]);
    chart.line(points, { colour: COLOURS.cav });
    const limit = { colour: LIGHT.red, width: 1.5, dash: [6, 4] };
    chart.line(
      times.map((time) => [time, power(deadline)]),
      limit,
    );
    const above = chart.y(power(deadline)) - 9;
    const style = { align: "right", colour: LIGHT.red };
    writeText(chart.context, `deadline, ${deadline} ms`, chart.right, above, style);
    for (const [time, ms] of fallbacks) {
      const y = Math.min(chart.y(power(ms)), chart.bottom);
      writeText(chart.context, "✕", chart.x(time), y, { align: "center", colour: COLOURS.ink });
    }
    panel.say(
      `${counted(count, "decision")}, ${late} late, ${counted(fallbacks.length, "fallback")}`,
    );
    if (page.network) chart.onClick((time) => page.seek(time));
    return chart;
  });
}
