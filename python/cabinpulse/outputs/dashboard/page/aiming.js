// The aiming view: how strong each person's echo is, and a draft of the seat zones. Nothing is sent back.

const WATERFALL_S = 120;
const LEAST_SPACING_M = 0.4;
const LEAST_SPACING_DEG = 25;
const ZONE_REACH_M = 0.25;
// Rules of thumb, in dB over the noise.
const [FAIR_ECHO_DB, STRONG_ECHO_DB] = [12, 25];

const aiming = { run: null, profiles: [], zones: [], hasAngles: false, hasSeats: false };

function rememberProfile({ run, report, map, seats, mount }) {
  aiming.hasSeats = Boolean(mount);
  if (run !== aiming.run) {
    Object.assign(aiming, { run, profiles: [], hasAngles: seats.some((zone) => zone.to_deg - zone.from_deg < 180) });
    editZones(seats);
  }
  if (!aiming.hasAngles && report.occupants.some((who) => who.azimuth_deg != null)) {
    aiming.hasAngles = true;
    editZones(aiming.zones);
  }
  if (map) aiming.profiles.push({ t: report.t, db: map.profile_db });
  aiming.profiles = aiming.profiles.filter(({ t }) => t > report.t - WATERFALL_S);
}

const rangeOfColumn = (map, n) => map.from_m + ((n + 0.5) * (map.to_m - map.from_m)) / map.profile_db.length;

const echoDb = (map, who) =>
  Math.max(0, ...map.profile_db.filter((_, n) => Math.abs(rangeOfColumn(map, n) - who.range_m) < 0.12));

const apartM = (a, b) => Math.abs(a.range_m - b.range_m);
const apartDeg = (a, b) => Math.abs(a.azimuth_deg - b.azimuth_deg);
// From the roof, the two rows lie at one range and one azimuth.
const anglesApartDeg = (a, b) => Math.hypot(apartDeg(a, b), a.elevation_deg - b.elevation_deg || 0);
const isWithin = (value, from, to) => value == null || (from <= value && value <= to);
const holds = (zone, place) => isWithin(place.range_m, zone.from_m, zone.to_m) && isWithin(place.azimuth_deg, zone.from_deg, zone.to_deg);
const overlap = (a, b) => a.from_m < b.to_m && b.from_m < a.to_m && a.from_deg < b.to_deg && b.from_deg < a.to_deg;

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
  const db = echoDb(map, who);
  const title = `${who.seat}: ${db.toFixed(0)} dB at ${placeText(who)}`;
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
  if (!placed.length) checks.push(["idle", "Nobody found yet", "A person is found by their breathing or movements."]);
  placed.forEach((who, n) => {
    checks.push(echoCheck(map, who));
    const near = placed.slice(0, n).find((other) => apartM(who, other) < LEAST_SPACING_M && anglesApartDeg(who, other) < LEAST_SPACING_DEG);
    if (near) {
      const need = `${LEAST_SPACING_M} m between their ranges${who.azimuth_deg == null ? "" : `, or ${LEAST_SPACING_DEG}° between their directions`}`;
      checks.push(["warn", `${near.seat} and ${who.seat} are too close`, `Seats need ${need}. Move the radar.`]);
    }
  });
  const [strongest] = map.places;
  if (seats.length && strongest && !seats.some((zone) => holds(zone, strongest))) {
    checks.push(["warn", `The strongest motion is at ${placeText(strongest)}`, "That is outside every seat zone, so it is not reported."]);
  }
  return checks;
}

// Each zone reaches a little before and behind its person. Two people share the room between them halfway: in
// direction if they sit side by side, and else in range.
function zonesAround(placed) {
  return placed.map((who) => {
    const zone = { name: who.seat, driver: who.is_driver, from_deg: -90, to_deg: 90 };
    [zone.from_m, zone.to_m] = [Math.max(who.range_m - ZONE_REACH_M, 0), who.range_m + ZONE_REACH_M];
    for (const other of placed.filter((other) => other !== who && apartM(who, other) < 2 * ZONE_REACH_M + 0.02)) {
      const isBeside = apartDeg(who, other) / LEAST_SPACING_DEG > apartM(who, other) / LEAST_SPACING_M;
      const [key, unit] = isBeside ? ["azimuth_deg", "deg"] : ["range_m", "m"];
      const halfway = (who[key] + other[key]) / 2;
      if (who[key] < other[key]) zone[`to_${unit}`] = Math.min(zone[`to_${unit}`], halfway);
      else zone[`from_${unit}`] = Math.max(zone[`from_${unit}`], halfway);
    }
    for (const key of ["from_m", "to_m"]) zone[key] = Math.round(100 * zone[key]) / 100;
    for (const key of ["from_deg", "to_deg"]) zone[key] = Math.round(zone[key]);
    return zone;
  });
}

function zoneProblem(zones) {
  if (zones.some((zone) => !zone.name)) return "Each zone needs a name.";
  if (new Set(zones.map((zone) => zone.name)).size < zones.length) return "Two zones have the same name.";
  if (!zones.every((zone) => zone.from_m >= 0 && zone.from_m < zone.to_m)) return "A zone must end further away than it starts.";
  if (!zones.every((zone) => zone.from_deg >= -90 && zone.from_deg < zone.to_deg && zone.to_deg <= 90)) {
    return "A zone's angles must rise, and lie from -90° to 90°.";
  }
  return zones.some((zone, n) => zones.slice(0, n).some((other) => overlap(zone, other))) ? "Zones must not overlap." : "";
}

const zoneColumns = () => ({ name: "Name", from_m: "From, m", to_m: "To, m", ...(aiming.hasAngles && { from_deg: "From, °", to_deg: "To, °" }) });

function showZoneSettings() {
  const problem = zoneProblem(aiming.zones);
  const keysOf = (zone) => [...Object.keys(zoneColumns()), ...(zone.driver && zone.name !== "driver" ? ["driver"] : [])];
  // JSON's strings, numbers and booleans are also TOML's.
  const table = (zone) => ["[[seats]]", ...keysOf(zone).map((key) => `${key} = ${JSON.stringify(zone[key])}`)].join("\n");
  setText(find("#toml"), problem ? "" : aiming.zones.map(table).join("\n\n"));
  const without = aiming.hasSeats ? "The mount names the seats, so no zones are needed." : "No zones are set, so people are looked for everywhere.";
  const use = aiming.zones.length ? "Copy this into the settings file, and start the monitor again. This page changes nothing." : without;
  setText(find("#zone-hint"), problem || use);
}

function editZones(zones) {
  aiming.zones = zones.map((zone) => ({ ...zone }));
  const columns = zoneColumns();
  const input = (zone, key) => {
    const limits = key.endsWith("_m") ? { min: 0, max: 100, step: 0.01 } : { min: -90, max: 90, step: 1 };
    const kind = key === "name" ? { maxlength: 64 } : { type: "number", ...limits };
    const field = element("input", { ...kind, value: zone[key], "aria-label": columns[key] });
    field.addEventListener("input", () => (zone[key] = key === "name" ? field.value : field.valueAsNumber));
    return field;
  };
  const heads = zones.length ? Object.values(columns).map((text) => element("span", { class: "hint" }, text)) : [];
  find("#zones").classList.toggle("angles", aiming.hasAngles);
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
