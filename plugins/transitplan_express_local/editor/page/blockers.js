// What stops the day from running, and the warnings.

import { html } from "./controls.js";
import { count } from "./format.js";
import { middle, showPath, showSpan, store, update } from "./store.js";
import { Component } from "./vendor/preact.js";

/** Go to a blocker's place and time. */
function choose(blocker) {
  if (blocker.paths.length && !blocker.paths.includes(store.path)) showPath(blocker.paths[0]);
  const half = Math.min(3600, (store.span.end - store.span.start) / 2);
  const time = blocker.time ?? middle(store.span);
  if (blocker.time !== null) showSpan(time - half, time + half);
  update({ blocker, tab: "diagram", direction: "both", chosen: blocker.time ?? store.chosen });
}

/** The blockers of one rule: the first, and the rest when they are asked for. */
class Rule extends Component {
  state = { isOpen: false };

  render({ blockers }, { isOpen }) {
    const more = html`<button class="more" aria-expanded=${isOpen}
      onClick=${() => this.setState({ isOpen: !isOpen })}
      >${isOpen ? "fewer" : `${blockers.length - 1} more`}</button>`;
    return blockers.slice(0, isOpen ? undefined : 1).map((blocker, n) => {
      const isChosen = blocker.problem === store.blocker?.problem;
      return html`<li><button aria-pressed=${isChosen} onClick=${() => choose(blocker)}>
        <span><b>${blocker.rule.replaceAll("_", " ")}</b> ${blocker.problem}</span>
        ${isChosen && html` <span class="quiet">${blocker.way_out}</span>`}
      </button>${n === 0 && blockers.length > 1 && more}</li>`;
    });
  }
}

export function BlockersPanel() {
  const { blockers, warnings, figures } = store.state;
  const more = figures.blockers - blockers.length;
  const rule = (name) =>
    html`<${Rule} key=${name} blockers=${blockers.filter((each) => each.rule === name)} />`;
  const notes = html`<details class="warnings">
    <summary>${count(warnings.length, "warning")}</summary>
    ${warnings.map((each) => html`<p>${each}</p>`)}
  </details>`;
  return html`<section class="blockers" aria-label="Blockers">
    <h2>${blockers.length ? "What stops it running" : "Nothing stops it running"}</h2>
    <div class="scrolls">
      <ul>${[...new Set(blockers.map((each) => each.rule))].map(rule)}</ul>
      ${more > 0 && html`<p class="quiet">And ${more} that are not listed.</p>`}
      ${warnings.length > 0 && notes}
    </div>
  </section>`;
}
