// The aiming view: how strong each person's echo is, and a draft of the seat zones. Nothing is sent back.

const WATERFALL_S = 120;
const LEAST_SPACING_M = 0.4;
const ZONE_REACH_M = 0.25;
// Rules of thumb, in dB over the noise.
const [FAIR_ECHO_DB, STRONG_ECHO_DB] = [12, 25];

const aiming = { run: null, profiles: [], zones: [] };

function rememberProfile({ run, report, map, seats }) {
  if (run !== aiming.run) {
    Object.assign(aiming, { run, profiles: [] });
    editZones(seats);
  }
  if (map) aiming.profiles.push({ t: report.t, db: map.profile_db });
  aiming.profiles = aiming.profiles.filter(({ t }) => t > report.t - WATERFALL_S);
}

const rangeOfColumn = (map, n) => map.from_m + ((n + 0.5) * (map.to_m - map.from_m)) / map.profile_db.length;

const echoDb = (map, rangeM) =>
  Math.max(0, ...map.profile_db.filter((_, n) => Math.abs(rangeOfColumn(map, n) - rangeM) < 0.12));

function drawProfile({ map, report }) {
  const topDb = Math.max(40, ...aiming.profiles.map(({ db }) => Math.max(...db) + 5));
  const plot = new Plot(find("#profile"), [map.from_m, map.to_m], [0, topDb], { left: 44, top: 28 });
  plot.yAxis((db) => `${db} dB`);
  plot.xAxis((m) => `${m} m`);
  for (const zone of aiming.zones.filter(({ from_m, to_m }) => from_m < to_m)) {
    const [left, right] = [Math.max(plot.x(zone.from_m), plot.left), Math.max(plot.x(zone.to_m), plot.left)];
    plot.pen.fillStyle = `${COLOURS.good}1c`;
    plot.pen.fillRect(left + 1, plot.top, right - left - 2, plot.bottom - plot.top);
  }
  plot.line(map.profile_db.map((db, n) => [rangeOfColumn(map, n), db]), COLOURS.breathing, { width: 2.2 });
  plot.detections(report.occupants, map.candidates_m);

  const waterfall = new Plot(find("#waterfall"), plot.xs, [-WATERFALL_S, 0], { left: 44 });
  const rows = Array.from({ length: WATERFALL_S }, (_, n) => {
    const second = report.t - WATERFALL_S + 1 + n;
    return aiming.profiles.findLast(({ t }) => t <= second)?.db ?? map.profile_db.map(() => 0);
  });
  waterfall.heat(rows, Math.max(topDb - 55, 3), topDb - 5);
  waterfall.xAxis((m) => `${m} m`, { grid: false });
  waterfall.yAxis((s) => (s ? `${-s} s` : "now"), { grid: false });
}

function echoCheck(map, who) {
  const db = echoDb(map, who.range_m);
  const title = `${who.seat}: ${db.toFixed(0)} dB at ${fixed(who.range_m, 2)} m`;
  if ([who.breathing_reason, who.heart_reason].includes("two_rhythms")) {
    return ["bad", title, "Two rhythms mix here. Move the radar to one side, so that each seat has its own range."];
  }
  if (who.state === "moving") return ["idle", title, "Moving. Keep still to judge the echo."];
  if (db < FAIR_ECHO_DB) return ["bad", title, "A weak echo. Point the radar at the chest, or bring it nearer."];
  if (who.heart_bpm != null) return ["good", title, `${db < STRONG_ECHO_DB ? "A fair" : "A strong"} echo, with a clear heartbeat.`];
  const advice = db < STRONG_ECHO_DB ? "Point the radar more squarely at the chest." : "Wait half a minute; then check that the mount is rigid.";
  return ["warn", title, `No clear heartbeat yet. ${advice}`];
}

function checksOf({ map, report, seats }, placed) {
  const checks = report.faults.map((fault) => ["bad", capitalised(fault), "Check the sensor and its wiring."]);
  if (!map) return [...checks, ["idle", "No range to show", "Aiming needs a radar with range bins."]];
  if (!placed.length) checks.push(["idle", "Nobody found yet", "A person is found after a few even breaths."]);
  placed.forEach((who, n) => {
    checks.push(echoCheck(map, who));
    const gapM = n ? who.range_m - placed[n - 1].range_m : Infinity;
    if (gapM < LEAST_SPACING_M) {
      const title = `${placed[n - 1].seat} and ${who.seat} are ${fixed(gapM, 2)} m apart`;
      checks.push(["warn", title, `Seats need ${LEAST_SPACING_M} m between their ranges. Move the radar to one side.`]);
    }
  });
  const strongestM = map.candidates_m[0];
  if (seats.length && strongestM != null && !seats.some((zone) => zone.from_m <= strongestM && strongestM <= zone.to_m)) {
    checks.push(["warn", `The strongest motion is at ${fixed(strongestM, 2)} m`, "That is outside every seat zone, so it is not reported."]);
  }
  return checks;
}

// Each zone reaches a little to both sides of its person, but only halfway to the next.
function zonesAround(placed) {
  const halfwayM = (a, b) => (a && b ? (a.range_m + b.range_m) / 2 : undefined);
  const rounded = (m) => Math.round(100 * m) / 100;
  return placed.map((who, n) => ({
    name: who.seat,
    from_m: rounded(Math.max(who.range_m - ZONE_REACH_M, halfwayM(placed[n - 1], who) ?? 0)),
    to_m: rounded(Math.min(who.range_m + ZONE_REACH_M, halfwayM(who, placed[n + 1]) ?? Infinity)),
  }));
}

function zoneProblem(zones) {
  const sorted = [...zones].sort((a, b) => a.from_m - b.from_m);
  if (zones.some((zone) => !zone.name)) return "Each zone needs a name.";
  if (new Set(zones.map((zone) => zone.name)).size < zones.length) return "Two zones have the same name.";
  if (!zones.every((zone) => zone.from_m >= 0 && zone.from_m < zone.to_m)) return "A zone must end further away than it starts.";
  return sorted.some((zone, n) => n && zone.from_m < sorted[n - 1].to_m) ? "Zones must not overlap." : "";
}

function showZoneSettings() {
  const problem = zoneProblem(aiming.zones);
  // A JSON string is also a TOML string.
  const table = (zone) => `[[seats]]\nname = ${JSON.stringify(zone.name)}\nfrom_m = ${zone.from_m}\nto_m = ${zone.to_m}`;
  setText(find("#toml"), problem ? "" : aiming.zones.map(table).join("\n\n"));
  const use = aiming.zones.length
    ? "Copy this into the settings file, and start the monitor again. This page changes nothing."
    : "No zones are set, so the whole range is searched.";
  setText(find("#zone-hint"), problem || use);
}

function editZones(zones) {
  aiming.zones = zones.map((zone) => ({ ...zone }));
  const columns = { name: "Name", from_m: "From, m", to_m: "To, m" };
  const input = (zone, key) => {
    const kind = key === "name" ? { maxlength: 64 } : { type: "number", min: 0, max: 100, step: 0.01 };
    const field = element("input", { ...kind, value: zone[key], "aria-label": columns[key] });
    field.addEventListener("input", () => (zone[key] = key === "name" ? field.value : field.valueAsNumber));
    return field;
  };
  const heads = zones.length ? Object.values(columns).map((text) => element("span", { class: "hint" }, text)) : [];
  find("#zones").replaceChildren(...heads, ...aiming.zones.flatMap((zone) => Object.keys(columns).map((key) => input(zone, key))));
}

function showAiming(snapshot) {
  const placed = placedOccupants(snapshot.report.occupants);
  const item = ([tone, title, advice]) => element("li", { "data-tone": tone }, element("b", {}, title), element("span", {}, advice));
  setChildren(find("#checks"), checksOf(snapshot, placed).map(item));
  find("#suggest").disabled = !placed.length;
  showZoneSettings();
  if (snapshot.map) return drawProfile(snapshot);
  for (const id of ["#profile", "#waterfall"]) new Plot(find(id)).message("No range to show");
}
