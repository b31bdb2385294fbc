// What the names in a report mean, for people. A name that is not listed is shown as it is.

const STATE_TONES = { settling: "idle", measuring: "good", moving: "warn", not_breathing: "bad" };

const SENSORS = { radar: "radar", wifi: "Wi-Fi", seat: "seat" };

const spaced = (name) => name.replaceAll("_", " ");
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const fixed = (value, decimals) => (value == null ? "–" : value.toFixed(decimals));
const placeText = ({ range_m, azimuth_deg }) => `${fixed(range_m, 2)} m${azimuth_deg == null ? "" : `, ${Math.round(azimuth_deg)}°`}`;
const ageOf = (who) => (who?.is_child == null ? null : who.is_child ? "child" : "adult");
const shortened = (name) => ([...name].length > 14 ? `${[...name].slice(0, 13).join("")}…` : name);

function clockText(seconds) {
  const two = (value) => String(value).padStart(2, "0");
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(Math.floor(seconds % 60))}`;
}
