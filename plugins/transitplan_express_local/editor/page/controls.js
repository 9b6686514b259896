// Small controls that every part of the page uses. Text in a template is always set as text.

import htm from "./vendor/htm.js";
import { Component, h } from "./vendor/preact.js";

export const html = htm.bind(h);

/** A text box whose `commit` resolves to whether it was taken. Refused text stays, to be mended. */
export class Field extends Component {
  state = { typed: null, isRefused: false };

  revert = () => this.setState({ typed: null, isRefused: false });

  componentDidUpdate(before) {
    if (before.value !== this.props.value && this.state.typed === this.sent) this.revert();
  }

  commit = async ({ target: { value } }) => {
    if (this.state.typed === null || value.trim() === this.props.value) return this.revert();
    this.sent = value;
    if (!(await this.props.commit(value.trim()))) return this.setState({ isRefused: true });
    // The page is drawn with the answer in the next frame.
    requestAnimationFrame(() => this.state.typed === value && this.revert());
  };

  render({ value, label, size = "time", disabled }, { typed, isRefused }) {
    return html`<input type="text" class=${size} aria-label=${label} title=${label}
      value=${typed ?? value} aria-invalid=${isRefused} disabled=${disabled} autocomplete="off"
      spellcheck=${false} onChange=${this.commit}
      onInput=${(event) => this.setState({ typed: event.target.value })}
      onKeyDown=${(event) => event.key === "Escape" && this.revert()} />`;
  }
}

/** A list to choose from. Each option is its value and its words. */
export function Choice({ label, value, options, choose, size }) {
  const chosen = options.findIndex(([each]) => each === value);
  return html`<select aria-label=${label} title=${label} class=${size} value=${chosen}
    onChange=${(event) => choose(options[event.target.value][0])}>
    ${options.map(([, words], n) => html`<option value=${n}>${words}</option>`)}
  </select>`;
}

/** The same, as buttons side by side. */
export function Switch({ label, value, options, choose }) {
  const button = ([each, words]) =>
    html`<button aria-pressed=${each === value} onClick=${() => choose(each)}>${words}</button>`;
  return html`<span class="switch" role="group" aria-label=${label}>${options.map(button)}</span>`;
}

/** A list of things to do, which a button with this `popovertarget` opens. */
export function Menu({ id, items, choose }) {
  const item = ([value, words, note]) =>
    html`<button popovertarget=${id} popovertargetaction="hide" onClick=${() => choose(value)}
      >${words} <span class="quiet cut">${note}</span></button>`;
  return html`<div id=${id} popover="auto">${items.map(item)}</div>`;
}

const ICONS = {
  undo: "M6 3 2.5 6.5 6 10M3 6.5h6.5a3.5 3.5 0 0 1 0 7H7",
  redo: "M10 3l3.5 3.5L10 10M13 6.5H6.5a3.5 3.5 0 0 0 0 7H9",
  remove: "M4 4l8 8M12 4l-8 8",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  pin: "M5.5 2h5l-.5 4 2.5 3.5h-9L6 6zM8 9.5V14.5",
  previous: "M10 3 5 8l5 5",
  next: "M6 3l5 5-5 5",
};

export function IconButton({ icon, label, ...rest }) {
  return html`<button class="icon" aria-label=${label} title=${label} ...${rest}>
    <svg viewBox="0 0 16 16" aria-hidden="true"><path d=${ICONS[icon]} /></svg>
  </button>`;
}

/** A short stretch of a train's line, for a legend. */
export function Swatch({ pen }) {
  return html`<svg class="swatch" viewBox="0 0 22 8" aria-hidden="true">
    <path d="M0 4h22" stroke=${pen.colour} stroke-width=${pen.width + 0.5}
      stroke-dasharray=${pen.dashes.join(" ")} />
  </svg>`;
}

/** Follow the pointer from a press until it is let go. Escape gives the drag up. */
export function drag(press, { move, drop, click, cancel }) {
  const listening = new AbortController();
  const on = (name, listener) => addEventListener(name, listener, { signal: listening.signal });
  let hasMoved = false;
  const end = (last) => {
    listening.abort();
    last?.();
  };
  on("pointermove", (event) => {
    hasMoved ||= Math.abs(event.clientX - press.clientX) > 3;
    if (hasMoved) move(event.clientX - press.clientX);
  });
  on("pointerup", () => end(hasMoved ? drop : click));
  on("pointercancel", () => end(cancel));
  on("keydown", (event) => event.key === "Escape" && end(cancel));
}
