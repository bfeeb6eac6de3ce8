// The network and the replays, with the look-ups that the views need.

const TENTHS = 10;
const STANDSTILL = 0.1;
const LET_GO = "let go";
const turnKey = (from, to) => JSON.stringify([from, to]);
const mix = (a, b, share) => a + (b - a) * share;

async function loadContent() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (letter) => letter.charCodeAt(0));
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const content = await new Response(unpacked).json();
  const networks = content.networks.map((network) => new DrawnNetwork(network));
  for (const run of content.runs) {
    if (run.replay) run.replay = new Playback(run.replay, networks[run.replay.network]);
  }
  return content;
}

class DrawnNetwork {
  constructor({ lanes, connections, signals }) {
    Object.assign(this, { lanes, connections, signals });
    this.edgeLengths = new Map(lanes.map((lane) => [lane.edge, lane.length]));
    this.turns = new Map();
    for (const lane of lanes) {
      let covered = 0;
      lane.marks = lane.shape.map(([x, y], index) => {
        const [lastX, lastY] = lane.shape[Math.max(index - 1, 0)];
        return (covered += Math.hypot(x - lastX, y - lastY));
      });
    }
    const signalPlaces = new Map(signals.map((signal, index) => [signal.id, index]));
    for (const connection of connections) {
      connection.signalIndex = signalPlaces.get(connection.signal);
      connection.turn = turnKey(lanes[connection.from].edge, lanes[connection.to].edge);
      (lanes[connection.from].exits ??= new Set()).add(lanes[connection.to].edge);
      connection.length = 0;
      for (const via of connection.via) {
        lanes[via].inside = { connection, offset: connection.length };
        connection.length += lanes[via].length;
      }
      this.turns.set(connection.turn, [...(this.turns.get(connection.turn) ?? []), connection]);
    }
    this.outlines = junctionOutlines(lanes);
  }

  /** The point `metres` along a lane; past either end, on the line of its last piece. */
  pointOn(lane, metres) {
    const { shape, marks } = lane;
    const along = (metres * marks.at(-1)) / (lane.length || 1);
    let index = 1;
    while (index < shape.length - 1 && marks[index] < along) index++;
    const [from, to] = [shape[index - 1], shape[index] ?? shape[0]];
    const share = (along - marks[index - 1]) / (marks[index] - marks[index - 1] || 1);
    return [mix(from[0], to[0], share), mix(from[1], to[1], share)];
  }

  signalsOn(edges) {
    return this.junctionsOf(edges).filter((ways) => ways.some((way) => way.signal)).length;
  }

  /** The connections that join each edge of a route to the next. */
  junctionsOf(edges) {
    return edges.slice(1).map((edge, index) => this.turns.get(turnKey(edges[index], edge)) ?? []);
  }
}

/** For each junction, the ends of the lanes that meet there, in order around it. */
function junctionOutlines(lanes) {
  const ends = new Map();
  for (const { edge, inside } of lanes.filter((lane) => lane.inside)) {
    const junction = edge.replace(/_\d+$/, "");
    const { from, to } = inside.connection;
    if (!ends.has(junction)) ends.set(junction, []);
    ends.get(junction).push(lanes[from].shape.at(-1), lanes[to].shape[0]);
  }
  return [...ends.values()].map((points) => {
    const [x, y] = [0, 1].map((axis) => sum(points.map((point) => point[axis])) / points.length);
    const angle = (point) => Math.atan2(point[1] - y, point[0] - x);
    return points.sort((a, b) => angle(a) - angle(b));
  });
}

class Playback {
  constructor({ begin, end, tracks, lights, movements, estimates, trips }, network) {
    Object.assign(this, { begin, end, tracks, lights, network });
    this.estimates = new Map(estimates);
    this.trips = new Map(trips.map(([id, delay, isFinished]) => [id, { delay, isFinished }]));
    this.movements = new Map(movements.map((each) => [turnKey(...each.turn), each]));
    for (const track of tracks) track.end = track.start + track.lanes.length - 1;
    this.passes = tracks.flatMap((track) => track.passes);
  }

  /** Whom the controllers took to be there at their last decision, moved on to `time`. */
  estimatesAt(time) {
    const decided = this.begin + Math.floor(time - this.begin);
    return (this.estimates.get(decided) ?? []).map(([lane, position, probability, speed = 0]) => {
      const metres = (position + speed * (time - decided)) / TENTHS;
      const at = (back) => this.network.pointOn(this.network.lanes[lane], metres - back);
      return { front: at(0), rear: at(5), probability };
    });
  }

  /** The passes whose windows reach into this time. */
  passesWithin(begin, end) {
    return this.passes.filter((pass) => pass.opens <= end && pass.closes >= begin);
  }

  /** A vehicle that parks or teleports has several tracks: the one at `time`, or else its first. */
  trackOf(id, time) {
    const own = this.tracks.filter((track) => track.vehicle.id === id);
    return own.find((track) => track.start <= time && time <= track.end) ?? own[0];
  }

  /** When a vehicle is about to cross its first signal, or else when it appears. */
  arrivalOf(track) {
    const isAtSignal = (lane) => this.network.lanes[lane].inside?.connection.signal;
    return track.start + Math.max(track.lanes.findIndex(isAtSignal) - 1, 0);
  }

  tracksWithin(begin, end) {
    return this.tracks.filter((track) => track.start <= end && track.end >= begin);
  }

  /** Front bumper, heading and speed, between the samples around `time`. */
  poseOf(track, time) {
    const index = Math.floor(time - track.start);
    const share = time - track.start - index;
    const next = Math.min(index + 1, track.lanes.length - 1);
    const locate = (back) => {
      const [now, then] = [index, next].map((sample) => {
        const lane = this.network.lanes[track.lanes[sample]];
        return this.network.pointOn(lane, track.positions[sample] / TENTHS - back);
      });
      return [mix(now[0], then[0], share), mix(now[1], then[1], share)];
    };
    const [[x, y], [rearX, rearY]] = [locate(0), locate(track.vehicle.length)];
    const speed = mix(track.speeds[index], track.speeds[next], share) / TENTHS;
    return { x, y, heading: Math.atan2(y - rearY, x - rearX), speed };
  }

  lightsAt(signalIndex, time) {
    return this.lights[signalIndex].findLast(([since]) => since <= time)?.[1] ?? "";
  }

  /** [begin, end, light] for the most permissive of some links of a signal. */
  bands(signalIndex, links) {
    const bands = [];
    for (const [since, state] of this.lights[signalIndex]) {
      const light = [..."Ggsy"].find((each) => links.some((link) => state[link] === each)) ?? "r";
      if (bands.at(-1)?.[2] === light) continue;
      if (bands.length) bands.at(-1)[1] = since;
      bands.push([since, this.end, light]);
    }
    return bands;
  }

  busiestSignal() {
    const passages = ({ turn }) => this.movements.get(turnKey(...turn))?.count ?? 0;
    const counts = this.network.signals.map(({ movements }) => sum(movements.map(passages)));
    return counts.indexOf(largest(counts));
  }

  /** The routes driven, those with many vehicles and many signals first. */
  busiestRoutes(count) {
    const routes = new Map();
    for (const { route: edges } of this.tracks) {
      const key = JSON.stringify(edges);
      if (!routes.has(key)) {
        routes.set(key, { edges, signals: this.network.signalsOn(edges), vehicles: 0 });
      }
      routes.get(key).vehicles++;
    }
    const weight = (route) => Math.sqrt(route.vehicles) * (route.signals ** 2 + 0.01);
    const driven = [...routes.values()].filter((route) => route.edges.length);
    return driven.sort((a, b) => weight(b) - weight(a)).slice(0, count);
  }
}

/** The plan in force at `time`: the latest one, while it is fresh. */
function planAt(track, time) {
  const plan = track.plans.findLast((each) => each.time <= time);
  return plan && time - plan.time < 2 ? plan : undefined;
}

/** [begin, end, controller] for each stretch in which one controller held a CAV. */
function holders(track) {
  const held = [];
  for (const { time, by } of track.plans) {
    const last = held.at(-1);
    if (last && last[2] === by && time <= last[1]) last[1] = time + 1;
    else held.push([time, time + 1, by]);
  }
  return held;
}
