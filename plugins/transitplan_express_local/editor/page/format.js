// Numbers and times, as the page writes them. Times are seconds from the start of the service day.

const two = (number) => String(number).padStart(2, "0");

/** `08:05`, or `08:05:30` if it has seconds. */
export function clock(seconds) {
  const whole = Math.round(seconds);
  return whole % 60 ? `${minute(whole)}:${two(whole % 60)}` : minute(whole);
}

/** The minute in which a time falls, as a public timetable has it. */
export function minute(seconds) {
  return `${two(Math.floor(seconds / 3600))}:${two(Math.floor(seconds / 60) % 60)}`;
}

export const hours = (span) => `${clock(span.start)}–${clock(span.end)}`;

/** A duration, as `4:10`. */
export function duration(seconds) {
  const whole = Math.round(Math.abs(seconds));
  return `${Math.floor(whole / 60)}:${two(whole % 60)}`;
}

/** An interval in minutes: `15`, `7.5` or `4:10`. */
export const interval = (seconds) => (seconds % 30 ? duration(seconds) : String(seconds / 60));

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

export const whole = (number) => WHOLE.format(Math.abs(number));

export const percent = (share) => `${Math.abs(100 * share).toFixed(1)}%`;

/** Whether a number is too small for `write` to show. */
export const isNil = (number, write) => write(number) === write(0);

/** A change, with its sign. */
export function signed(number, write = whole) {
  return isNil(number, write) ? write(0) : `${number < 0 ? "−" : "+"}${write(number)}`;
}

/** A saving, of which only a loss has a sign. */
export function saving(share) {
  const write = (number) => `${Math.abs(100 * number).toFixed(2)}%`;
  return share < 0 ? signed(share, write) : write(share);
}

export const count = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

export const clamp = (number, least, most) => Math.max(least, Math.min(most, number));
