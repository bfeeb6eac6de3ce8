// The chosen signal's lights over time, a row for each link.

function drawPhases(page) {
  return fillReplayPanels("phases", page.runs, (panel, replay) => {
    const signal = replay.network.signals[page.signal];
    if (!signal) return void panel.say("the network has no signal");
    const rows = signal.links.length;
    const chart = new TimeChart(panel.card, {
      label: "The light of each link over time",
      times: page.window,
      values: [rows - 0.5, -0.5],
      height: 30 + 17 * rows,
      left: 150,
    });
    signal.links.forEach(([link, name], row) => {
      chart.bands(replay.bands(page.signal, [link]), row);
      const isHere = (pass) => pass.signal === signal.id && pass.link === link;
      chart.passes(replay.passesWithin(...page.window).filter(isHere), row);
      writeText(chart.context, String(link), 16, chart.y(row), { align: "right" });
      writeText(chart.context, name, 22, chart.y(row), { colour: COLOURS.ink, room: 122 });
    });
    chart.onClick((time) => page.seek(time));
    return chart;
  });
}
