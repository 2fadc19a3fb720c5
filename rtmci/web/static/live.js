// The operator's view.

import { drawErp, drawSpectrum } from "./charts.js";
import { $, capitalised, element, fill, styled } from "./dom.js";
import { showScores } from "./scores.js";

const PROBLEMS = {
  missing: "No samples",
  flat: "No signal",
  railed: "No contact",
  repeated: "Frozen",
  mains: "Mains hum",
  muscle: "Muscle tension",
};

/** Redraws the panels whose topics are in `changed`, or all of them without it. */
export function showLive(state, changed) {
  for (const [topic, show] of Object.entries(PANELS)) if (!changed || changed.has(topic)) show(state);
}

const PANELS = {
  session({ session }) {
    const channels = session?.channels ?? [];
    fill($("#erp-channel"), ...channels.map((name) => element("option", "", name)));
    styled($("#traces"), { "--channels": channels.length });
  },

  status({ status }) {
    const tile = ([term, value, verdict]) => element("div", "", element("dt", "", term), element("dd", verdict, value));
    fill($("#status"), ...(status ? facts(status).map(tile) : []));
  },

  contact({ contact = [] }) {
    const row = ({ channel, problem, advice }) =>
      element(
        "li",
        problem ? "poor" : "good",
        element("span", "", channel),
        element("span", "", problem ? (PROBLEMS[problem] ?? capitalised(problem)) : "Good"),
        advice && element("small", "", advice),
      );
    $("#contact").classList.toggle("many", contact.length > 6);
    fill($("#contact"), ...(contact.length ? contact.map(row) : ["Waiting for signal."]));
  },

  traces: ({ traces, session }) => traces.draw($("#traces"), session?.channels ?? [], Number($("#scale").value)),
  spectrum: ({ spectrum }) => drawSpectrum($("#spectrum"), spectrum),
  erp: ({ erp }) => drawErp($("#erp"), $("#erp-legend"), erp ?? [], $("#erp-channel").selectedIndex),
  scores: ({ scores }) => showScores($("#scores"), scores, false),
};

function facts(status) {
  const amount = (value, unit, digits = 0) => (typeof value === "number" ? `${value.toFixed(digits)}${unit}` : "not known");
  const lostPercent = (100 * status.lost_samples) / Math.max(1, status.samples + status.lost_samples);
  return [
    ["Connection", capitalised(status.state), status.state === "streaming" ? "good" : "poor"],
    ["Device", status.device || "not known"],
    ["Rate", amount(status.rate_hz, " Hz")],
    ["Battery", amount(status.battery_percent, "%"), (status.battery_percent ?? 100) < 15 ? "poor" : ""],
    ["Samples lost", `${status.lost_samples} (${lostPercent.toFixed(1)}%)`, lostPercent > 2 ? "poor" : ""],
    ["Reconnections", String(status.reconnections)],
    ["Latency", amount(status.latency_ms, " ms", 1)],
    ["Denoiser's delay", amount(status.delay_ms, " ms")],
    ["Eyes", status.resting ? "Closed, at rest" : "Not at rest"],
  ];
}
