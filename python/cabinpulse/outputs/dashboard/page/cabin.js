// The cabin from above, and the list of its occupants.

const RADAR = { x: 140, y: 78 };
const CABIN_DEPTH = 268;
const SEAT_SHIFT = 42;
const MOST_SHIFT = 70;
const SHELL = "M140 6C196 6 232 18 236 62L240 120V340C240 380 214 394 140 394C66 394 40 380 40 340V120L44 62C48 18 84 6 140 6Z";
const TRIM = [
  "M56 52Q140 22 224 52L214 84Q140 62 66 84Z",
  "M68 364Q140 376 212 364L206 378Q140 388 74 378Z",
  "M42 84L24 90Q20 100 28 100L41 97Z",
  "M238 84L256 90Q260 100 252 100L239 97Z",
];

// The cabin's own seats: metres towards the driver's side, and to the rear. The front seats' backs are at 0.
const CABIN_SEATS = {
  driver: [0.4, -0.18],
  "front-passenger": [-0.4, -0.18],
  "rear-driver-side": [0.46, 0.78],
  "rear-middle": [0, 0.78],
  "rear-passenger-side": [-0.46, 0.78],
};
const PLAN = { originY: 218, perM: 135, footwellY: -45 };

// Everyone present, and the seats of the settings that nobody is in: in the order of the cabin's seats, or nearest first.
function placesOf({ report, seats, people, mount }) {
  const zoneOf = (name) => seats.find((zone) => zone.name === name);
  const isAlarming = (name) => report.alert_details.some((alert) => alert.seat === name && alert.level !== "advice");
  const middleM = (zone) => zone && (zone.from_m + zone.to_m) / 2;
  const order = Object.keys(CABIN_SEATS);
  const taken = report.occupants.map((who) => ({ name: who.seat, who, zone: zoneOf(who.seat) }));
  const empty = seats.filter((zone) => !taken.some((place) => place.zone === zone));
  return [...taken, ...empty.map((zone) => ({ name: zone.name, zone }))]
    .map((place, n) => ({
      ...place,
      rangeM: place.who?.range_m ?? middleM(place.zone) ?? 0.7 + 0.45 * n,
      inFootwell: people[place.who?.id]?.in_footwell,
      tone: place.who && isAlarming(place.name) ? "bad" : (STATE_TONES[place.who?.state] ?? "idle"),
    }))
    .sort((a, b) => (mount ? order.indexOf(a.name) - order.indexOf(b.name) : a.rangeM - b.rangeM));
}

// The driver's side is on the left.
const leftwards = (radius, degrees) => -radius * Math.sin((degrees * Math.PI) / 180);
const backwards = (radius, degrees) => radius * Math.cos((degrees * Math.PI) / 180);

// An empty zone is drawn in its middle. Without a direction, people take the two sides in turn.
function sidewaysOf({ who, zone, rangeM }, n, perM) {
  const isSector = zone && zone.to_deg - zone.from_deg < 180;
  const degrees = who?.azimuth_deg ?? (isSector ? (zone.from_deg + zone.to_deg) / 2 : null);
  if (degrees == null) return n % 2 ? SEAT_SHIFT : -SEAT_SHIFT;
  return Math.min(Math.max(leftwards(rangeM * perM, degrees), -MOST_SHIFT), MOST_SHIFT);
}

// An arc as wide as the zone is deep.
function zoneShape({ zone, tone }, perM) {
  const radius = ((zone.from_m + zone.to_m) / 2) * perM;
  const point = (degrees) => `${RADAR.x + leftwards(radius, degrees)} ${RADAR.y + backwards(radius, degrees)}`;
  const d = `M${point(zone.from_deg + 1)}A${radius} ${radius} 0 0 1 ${point(zone.to_deg - 1)}`;
  return shape("path", { class: "zone", "data-tone": tone, d, "stroke-width": (zone.to_m - zone.from_m) * perM });
}

// Whoever is not known to be an adult or a child is an outline with a question mark.
function personShape(who, y = 0) {
  const age = ageOf(who) ?? "unknown";
  return shape(
    "g",
    { class: `person ${age}`, transform: `translate(0 ${y}) scale(${age === "child" ? 0.62 : 1})` },
    shape("rect", { x: -19, y: -5, width: 38, height: 19, rx: 9.5 }),
    shape("circle", { cy: 1, r: age === "child" ? 11.5 : 9.5 }),
    ...(age === "unknown" ? [shape("text", { y: 5, "text-anchor": "middle" }, "?")] : []),
  );
}

function seatShape({ tone, who }, [x, y], label, chosen, ...more) {
  return shape(
    "g",
    { "data-tone": tone, class: who && who === chosen ? "chosen" : "", transform: `translate(${x} ${y})` },
    shape("rect", { class: "seat", x: -24, y: -24, width: 48, height: 42, rx: 11 }),
    shape("rect", { class: "seat", x: -27, y: 13, width: 54, height: 10, rx: 5 }),
    ...more,
    shape("text", { class: "name", y: 37, "text-anchor": "middle" }, label),
  );
}

function seatByRange(place, n, perM, chosen) {
  const shift = sidewaysOf(place, n, perM);
  const down = Math.sqrt(Math.max((place.rangeM * perM) ** 2 - shift ** 2, 36 ** 2));
  return seatShape(place, [RADAR.x + shift, RADAR.y + down], shortened(place.name), chosen, ...(place.who ? [personShape(place.who)] : []));
}

const onPlan = ([sideM, rearM]) => [RADAR.x - sideM * PLAN.perM, PLAN.originY + rearM * PLAN.perM];
const radarShape = ([x, y]) => shape("rect", { class: "radar", x: x - 9, y: y - 4, width: 18, height: 8, rx: 3 });

function drawSeats(places, mount, chosen) {
  const seats = Object.entries(CABIN_SEATS).map(([name, placeM]) => {
    const place = places.find((each) => each.name === name) ?? { tone: "idle" };
    const footwell = shape("rect", { class: "footwell", x: -24, y: PLAN.footwellY - 14, width: 48, height: 32, rx: 8 });
    const person = place.who ? [personShape(place.who, place.inFootwell ? PLAN.footwellY - 1 : 0)] : [];
    const seat = seatShape(place, onPlan(placeM), ageOf(place.who) ?? "", chosen, footwell, ...person);
    return filled(seat, { "data-seat": name }, []);
  });
  const trim = TRIM.map((d) => shape("path", { class: "trim", d }));
  setChildren(find("#cabin"), [shape("path", { class: "shell", d: SHELL }), ...trim, ...seats, radarShape(onPlan(mount.place_m))]);
}

function drawByRange(places, hasRange, chosen) {
  const depthM = Math.max(2.2, ...places.map((place) => Math.max(place.rangeM + 0.35, place.zone?.to_m ?? 0)));
  const perM = CABIN_DEPTH / depthM;
  const circle = (radiusM, more) => shape("circle", { cx: RADAR.x, cy: RADAR.y, r: radiusM * perM, ...more });
  const ringsM = hasRange ? ticks(0.01, depthM, 6) : [];
  const zones = places.filter((place) => hasRange && place.zone).map((place) => zoneShape(place, perM));
  setChildren(find("#cabin"), [
    shape("clipPath", { id: "inside" }, shape("rect", { x: 42, y: RADAR.y, width: 196, height: 290 })),
    shape("path", { class: "shell", d: SHELL }),
    shape("g", { "clip-path": "url(#inside)" }, ...zones, ...ringsM.map((m) => circle(m, { class: "ring" }))),
    ...TRIM.map((d) => shape("path", { class: "trim", d })),
    ...ringsM.filter((m) => m * perM > 104).map((m) =>
      shape("text", { x: 246, y: RADAR.y + 3 + Math.sqrt((m * perM) ** 2 - 98 ** 2) }, `${m} m`),
    ),
    ...(hasRange ? [radarShape([RADAR.x, RADAR.y - 4])] : []),
    ...places.map((place, n) => seatByRange(place, n, perM, chosen)),
  ]);
}

const OCCUPANT_CELLS = [["b", "name"], ["b", "heart"], ["b", "breathing"], ["small", "state"], ["small", ""], ["small", ""]];

// The buttons stay and only their text changes, so that a tap or the focus is never lost.
function listOccupants(places, hasSeats, chosen) {
  const list = find("#occupants");
  while (list.children.length > places.length) list.lastChild.remove();
  while (list.children.length < places.length) {
    const cells = OCCUPANT_CELLS.map(([tag, name]) => element(tag, { class: name }));
    list.append(element("button", { class: "occupant", type: "button" }, ...cells));
  }
  places.forEach(({ name, who, tone, inFootwell }, n) => {
    const button = list.children[n];
    const where = hasSeats ? inFootwell && "footwell" : who?.range_m != null && `${fixed(who.range_m, 2)} m`;
    const state = who && [capitalised(spaced(who.state)), ageOf(who), where].filter(Boolean).join(" · ");
    const texts = who
      ? [name, fixed(who.heart_bpm, 0), fixed(who.breathing_bpm, 0), state, "beats", "breaths"]
      : [name, "", "", "Empty", "", ""];
    texts.forEach((text, cell) => setText(button.children[cell], text));
    Object.assign(button.dataset, { tone, id: who?.id ?? "" });
    button.disabled = !who;
    button.setAttribute("aria-pressed", Boolean(who) && who === chosen);
  });
}

function howDrawn({ mount, map, report }) {
  if (mount) return "The blue mark is the radar.";
  if (!map) return "This sensor does not measure where people sit.";
  const hasDirection = report.occupants.some((who) => who.azimuth_deg != null);
  return hasDirection ? "Drawn by range and direction." : "Drawn by range; the side is not measured.";
}

function showCabin(snapshot, chosen) {
  const [places, count] = [placesOf(snapshot), snapshot.report.occupants.length];
  setText(find("#head-count"), count ? `${count} ${count > 1 ? "people" : "person"}` : "nobody found");
  const doubt = snapshot.report.occupants.some((who) => !ageOf(who)) ? " Someone with a “?” may be a child or an adult." : "";
  setText(find("#cabin-card .hint"), snapshot.report.t ? howDrawn(snapshot) + doubt : "");
  if (snapshot.mount) drawSeats(places, snapshot.mount, chosen);
  else drawByRange(places, Boolean(snapshot.map), chosen);
  listOccupants(places, Boolean(snapshot.mount), chosen);
}
