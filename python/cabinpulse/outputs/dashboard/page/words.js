// What the names in a report mean, for people. A name that is not listed is shown as it is.

const STATE_TONES = { settling: "idle", measuring: "good", moving: "warn", not_breathing: "bad" };

const REASONS = {
  settling: "Settling: too little clean signal so far.",
  moving: "Paused while the person moves.",
  not_breathing: "The person is there, and the chest is still.",
  no_signal: "The sensor gives no usable samples.",
  no_clear_rhythm: "No rhythm is clear enough to trust.",
  two_rhythms: "Two rhythms mix at this range.",
  out_of_range: "The rate is outside what can be measured.",
  not_measured: "This sensor does not measure it.",
};

const ALERTS = {
  apnoea: "Breathing has stopped",
  breathing_low: "Breathing is slow",
  breathing_high: "Breathing is fast",
  heart_low: "Heart rate is low",
  heart_high: "Heart rate is high",
  drowsy: "Signs of drowsiness",
  stressed: "Signs of stress",
  occupant_left_behind: "Someone is left in the car",
  sensor_fault: "Sensor fault",
};

const SENSORS = { radar: "radar", wifi: "Wi-Fi", seat: "seat" };

const spaced = (name) => name.replaceAll("_", " ");
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const fixed = (value, decimals) => (value == null ? "–" : value.toFixed(decimals));
const shortened = (name) => ([...name].length > 14 ? `${[...name].slice(0, 13).join("")}…` : name);

function clockText(seconds) {
  const two = (value) => String(value).padStart(2, "0");
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(Math.floor(seconds % 60))}`;
}
