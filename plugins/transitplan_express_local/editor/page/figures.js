// The figures that are always in view, with what the last edit did to each.

import { html } from "./controls.js";
import { duration, isNil, saving, signed, whole } from "./format.js";
import { store } from "./store.js";

const points = (share) => Math.abs(100 * share).toFixed(2);

function Figure({ name, label, write = whole, writeChange = whole, note, isOver }) {
  const { figures, before } = store.state;
  const value = figures[name];
  const change = before && value !== null ? value - before[name] : 0;
  const isBetter = name === "saving" ? change > 0 : change < 0;
  return html`<div class="figure" role="group" aria-label=${label}>
    <span class="label">${label}</span>
    <span><b class=${isOver && "worse"}>${value === null ? "–" : write(value)}</b>
      ${
        !isNil(change, writeChange) &&
        html`<span class="change ${isBetter ? "better" : "worse"}"
        title="What the last edit changed">${signed(change, writeChange)}</span>`
      }
    </span>
    <span class="quiet cut">${note}</span>
  </div>`;
}

export function Figures() {
  const { today, has_riders: hasRiders, is_estimated: isEstimated } = store.setup;
  const { figures, blockers, label, headline } = store.state;
  const basis = isEstimated ? " (estimated)" : "";
  const breaks = (rule) => blockers.some((each) => each.rule === rule);
  const felt = hasRiders && `felt ${duration(figures.felt)}, today ${duration(today.felt)}`;
  const was = (name) => (today[name] === null ? "no ridership" : `today ${whole(today[name])}`);
  return html`<div class="figures">
    <${Figure} name="saving" label="Saving against today${basis}" write=${saving}
      writeChange=${points} note=${felt || "no ridership"}
      isOver=${figures.saving < 0 && !isNil(figures.saving, points)} />
    <${Figure} name="fleet" label="Fleet" note=${was("fleet")} isOver=${breaks("fleet")} />
    <${Figure} name="train_kilometres" label="Train-km" note=${was("train_kilometres")}
      isOver=${breaks("train_kilometres")} />
    <${Figure} name="peak_load" label="Fullest train${basis}" note=${was("peak_load")}
      isOver=${breaks("capacity")} />
    <${Figure} name="blockers" label="Blockers" isOver=${figures.blockers > 0}
      note=${figures.blockers ? "cannot run" : "can run"} />
    <div class="verdict" aria-live="polite">
      <p title=${headline}>${headline}</p>
      <span class="quiet cut last-edit" title=${label}>${label}</span>
    </div>
  </div>`;
}
