// Holds the newest message of each topic, and hands it to the two views.

import { $, $$, fill, sentence } from "./dom.js";
import { Link } from "./link.js";
import { showLive } from "./live.js";
import { Screening } from "./screening.js";
import { showScreen } from "./screens.js";
import { Traces } from "./traces.js";

let state = { traces: new Traces() };
const changed = new Set();
const link = new Link(receive);
const screening = new Screening(link);

function receive(topic, data) {
  // Nothing of the last wearer, or of a daemon that has gone, may stay on the page.
  const afresh = topic === "setup" || topic === "closed";
  if (afresh) state = { traces: new Traces(), closed: topic === "closed" };
  if (topic === "traces") state.traces.add(data);
  else if (topic !== "closed") state[topic] = data;

  if (afresh || topic === "screening" || topic === "trials") screening.update(state);
  if (afresh) return showAll();
  if (!changed.size) requestAnimationFrame(showChanges);
  changed.add(topic);
}

function showChanges() {
  showHeader();
  showScreen(state);
  if (!$("#live").hidden) showLive(state, changed.has("session") ? null : changed);
  changed.clear();
}

function showAll() {
  const view = location.hash === "#live" ? "live" : "screening";
  for (const main of $$("main")) main.hidden = main.id !== view;
  for (const tab of $$("nav a")) tab.ariaCurrent = tab.hash === `#${view}` ? "page" : null;
  showHeader();
  showScreen(state);
  showLive(state);
}

function showHeader() {
  const { closed, status, session } = state;
  let trouble = "";
  if (closed) trouble = "This page has lost rtmci. Check that it still runs: the page goes on by itself when it is back.";
  else if (status && !status.healthy) trouble = sentence(status.fault || status.message || "waiting for the headband");
  fill($("#banner"), trouble);
  $("#banner").hidden = !trouble;
  $("#simulated").hidden = !session?.simulated;
}

for (const type of ["hashchange", "change"]) addEventListener(type, showAll);
const resized = new ResizeObserver(() => requestAnimationFrame(showAll));
for (const canvas of $$("canvas")) resized.observe(canvas);
$("#next-wearer").onclick = () => $("#confirm").showModal();
$('#confirm [value="reset"]').onclick = () => link.send({ type: "next-wearer" });
showAll();
