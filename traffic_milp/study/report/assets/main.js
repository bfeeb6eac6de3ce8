// What is chosen, the clock that all views share, and the controls that change them.

const LISTED_ROUTES = 40;

class Page {
  constructor(allRuns) {
    Object.assign(this, { allRuns, views: {}, vehicle: null, playing: false });
    const titles = allRuns.map((run) => run.title);
    setOptions(byId("run-a"), titles);
    setOptions(byId("run-b"), [...titles, "(none)"]);
    byId("run-b").value = 1;
    byId("run-b").parentElement.hidden = allRuns.length < 2;
    this.listen();
    this.chooseRuns();
  }

  listen() {
    const on = (id, event, respond) => byId(id).addEventListener(event, respond);
    const chosen = (id) => Number(byId(id).value);
    const zoom = (factor) => {
      this.camera.zoom(factor);
      this.moveCamera();
    };
    on("run-a", "change", () => this.chooseRuns());
    on("run-b", "change", () => this.chooseRuns());
    on("play", "click", () => this.play(!this.playing));
    on("scrub", "input", () => this.seek(chosen("scrub")));
    on("estimates", "change", () => this.update());
    on("span", "change", () => this.seek(this.time));
    on("zoom-in", "click", () => zoom(1.5));
    on("zoom-out", "click", () => zoom(1 / 1.5));
    on("fit", "click", () => this.moveCamera(Camera.onAll(this.network)));
    on("vehicle", "change", () => this.visitVehicle(this.vehicles[chosen("vehicle") - 1]?.id));
    on("route", "change", () => this.chooseRoute(chosen("route")));
    on("signal", "change", () => this.chooseSignal(chosen("signal")));
    on("show-signal", "click", () => {
      const signal = this.network.signals[this.signal];
      if (signal) this.moveCamera(new Camera([signal.position], 60));
      byId("map-section").scrollIntoView();
    });
    addEventListener("resize", () => this.drawAll());
  }

  get showsEstimates() {
    return byId("estimates").checked;
  }

  chooseRuns() {
    const first = this.allRuns[byId("run-a").value];
    // Two maps share a camera, a route and a signal, so they must show one network.
    const fits = ({ replay }) =>
      !replay || !first.replay || replay.network === first.replay.network;
    this.allRuns.forEach((run, index) => (byId("run-b").options[index].disabled = !fits(run)));
    if (byId("run-b").selectedOptions[0].disabled) byId("run-b").value = this.allRuns.length;
    this.runs = [first, this.allRuns[byId("run-b").value]].filter(Boolean);
    this.replays = this.runs.map((run) => run.replay).filter(Boolean);
    for (const part of document.querySelectorAll(".needs-replay"))
      part.hidden = !this.replays.length;
    if (this.replays.length) {
      this.takeReplays();
    } else {
      this.play(false);
      this.network = undefined;
    }
    drawHeadline(this.runs);
    this.drawAll();
  }

  /** Fit the clock and the lists to the shown replays, keeping the choices that still apply. */
  takeReplays() {
    const [replay] = this.replays;
    this.begin = smallest(this.replays.map((each) => each.begin));
    this.end = largest(this.replays.map((each) => each.end));
    Object.assign(byId("scrub"), { min: this.begin, max: this.end });
    if (replay.network !== this.network) {
      this.network = replay.network;
      this.signal = replay.busiestSignal();
      this.camera = Camera.opening(this.network, this.signal);
      this.routes = replay.busiestRoutes(LISTED_ROUTES);
      this.route = this.routes[0]?.edges ?? [];
      // Roads start empty, so the page opens a little way in.
      this.time = this.begin + Math.min(180, Math.floor((this.end - this.begin) / 2));
      setOptions(byId("route"), this.routes.map(routeLabel));
      setOptions(
        byId("signal"),
        this.network.signals.map((signal) => signal.id),
      );
      byId("signal").value = this.signal;
    }
    this.time = clamp(this.time, this.begin, this.end);
    this.window = this.windowAt(this.time);
    const tracks = this.replays.flatMap((each) => each.tracks);
    this.vehicles = [...new Map(tracks.map(({ vehicle }) => [vehicle.id, vehicle])).values()];
    const labels = this.vehicles.map(({ id, is_cav }) => `${id} (${is_cav ? "CAV" : "HDV"})`);
    setOptions(byId("vehicle"), ["(none)", ...labels]);
    this.markVehicle();
  }

  drawAll() {
    this.views = { vehicle: drawVehicleCharts(this), decisions: drawDecisions(this) };
    drawKindDelays(this);
    if (!this.network) return;
    const makeMap = (panel, replay) => new MapView(panel, replay, this);
    this.views.maps = fillReplayPanels("maps", this.runs, makeMap);
    drawMovementDelays(this);
    this.update({ timeSpace: drawTimeSpace(this), phases: drawPhases(this) });
  }

  /** Put redrawn views in place, and bring every view to the clock's time. */
  update(redrawn = {}) {
    Object.assign(this.views, redrawn);
    byId("scrub").value = this.time;
    byId("time").value = `${this.time.toFixed(1)} s`;
    for (const view of Object.values(this.views).flat()) view.showTime(this.time);
  }

  /** The charts turn a page when the clock leaves theirs, which keeps them still enough to read. */
  windowAt(time) {
    const span = Number(byId("span").value);
    const start = this.begin + span * Math.floor((time - this.begin) / span);
    const end = Math.min(start + span, this.end);
    return [Math.max(end - span, this.begin), end];
  }

  seek(time) {
    const before = String(this.window);
    this.time = clamp(time, this.begin, this.end);
    this.window = this.windowAt(this.time);
    const isSamePage = String(this.window) === before;
    this.update(isSamePage ? {} : { timeSpace: drawTimeSpace(this), phases: drawPhases(this) });
  }

  play(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.frame);
    if (!playing) return;
    if (this.time >= this.end) this.seek(this.begin);
    let last;
    const advance = (now) => {
      // A hidden tab gets no frames, and must not leap ahead when it returns.
      const elapsed = Math.min((now - (last ?? now)) / 1000, 0.25);
      last = now;
      this.seek(this.time + elapsed * byId("speed").value);
      if (this.time < this.end) this.frame = requestAnimationFrame(advance);
      else this.play(false);
    };
    this.frame = requestAnimationFrame(advance);
  }

  moveCamera(camera = this.camera) {
    this.camera = camera;
    for (const map of this.views.maps) map.drawRoads();
    this.update();
  }

  chooseRoute(index) {
    byId("route").value = index;
    this.route = this.routes[index].edges;
    this.views.timeSpace = drawTimeSpace(this);
    this.moveCamera();
  }

  chooseSignal(index) {
    byId("signal").value = this.signal = index;
    drawMovementDelays(this);
    this.update({ phases: drawPhases(this) });
  }

  /** Choose a vehicle from the list: the clock goes to its trip. */
  visitVehicle(id = null) {
    const track = this.trackOf(id);
    if (track && (this.time < track.start || this.time > track.end)) this.seek(track.start);
    this.chooseVehicle(id);
  }

  chooseVehicle(id, { keepRoute = false, reveal = false } = {}) {
    this.vehicle = id;
    this.markVehicle();
    const edges = this.trackOf(id)?.route ?? [];
    if (edges.length && !keepRoute) this.chooseRoute(this.listRoute(edges));
    this.update({ vehicle: drawVehicleCharts(this), timeSpace: drawTimeSpace(this) });
    if (reveal) byId("vehicle-section").scrollIntoView({ block: "nearest" });
  }

  trackOf(id) {
    return this.replays.map((replay) => replay.trackOf(id, this.time)).find(Boolean);
  }

  markVehicle() {
    byId("vehicle").value = this.vehicles.findIndex(({ id }) => id === this.vehicle) + 1;
  }

  /** A route's place in the list, to which it is added if it is not among the busiest. */
  listRoute(edges) {
    const index = this.routes.findIndex(
      (each) => JSON.stringify(each.edges) === JSON.stringify(edges),
    );
    if (index >= 0) return index;
    byId("route").append(new Option(routeLabel({ edges }), this.routes.length));
    return this.routes.push({ edges }) - 1;
  }
}

function routeLabel({ edges, signals, vehicles }) {
  const shown = edges.length > 4 ? [edges[0], edges[1], "…", edges.at(-1)] : edges;
  const use = vehicles ? ` (${counted(signals, "signal")}, ${counted(vehicles, "vehicle")})` : "";
  return shown.join(" → ") + use;
}

try {
  const { runs, sweeps } = await loadContent();
  sweeps.forEach(drawSweep);
  byId("title").textContent = "Sweep results";
  if (runs.length) {
    byId("runs").hidden = false;
    drawResults(runs);
    drawProof(runs);
    const hasEstimates = runs.some((run) => run.replay?.estimates.size);
    byId("estimates-choice").hidden = !hasEstimates;
    drawLegends(
      runs.some((run) => run.replay?.passes.length),
      hasEstimates,
    );
    new Page(runs);
  }
  document.title = `${byId("title").textContent} · traffic_milp`;
} catch (error) {
  byId("title").textContent = `This browser cannot show the report: ${error.message}`;
  throw error;
}
