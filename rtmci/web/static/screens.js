// Shows the wearer's screen for the state that the server sent. The wording that never changes is in index.html.

import { $, $$, element, fill, sentence, styled } from "./dom.js";
import { drawHead, place } from "./head.js";
import { showScores } from "./scores.js";

const WHY_PAUSED = {
  asked: "Take your time. Nothing is lost.",
  break: "Time for a short break. Go on when you are ready.",
  tab: "The page was interrupted. Nothing is lost.",
  signal: "The headband's signal stopped. Go on when it is back.",
};
const WHY_AFRESH = {
  contact: "The headband was off for a while, so the screening begins again.",
  marker: "Another program began a new screening.",
  layout: "The headband's signal changed, so the screening begins again.",
};
const DOUBLE_TAP_MS = 500;

let shown = null;

export function showScreen(state) {
  const { screening } = state;
  const section = screening ? $(`[data-screen="${screening.screen}"]`) : null;
  const entered = section !== shown;
  if (entered) enter(section);
  if (!section) return;

  for (const button of section.querySelectorAll("[data-action]")) {
    const wasDisabled = button.disabled;
    button.disabled = !screening.actions.includes(button.dataset.action);
    if (wasDisabled && !button.disabled && button.matches(".primary")) button.focus();
  }
  for (const node of section.querySelectorAll("[data-only]")) {
    node.hidden = (node.dataset.only === "answered") !== screening.listening.answered;
  }
  for (const node of section.querySelectorAll("[data-why-paused]")) fill(node, WHY_PAUSED[screening.why_paused]);
  for (const node of section.querySelectorAll("[data-progress]")) {
    const { rest, listening } = screening;
    node.value = node.dataset.progress === "rest" ? rest.progress : listening.position / listening.n_trials;
  }
  DETAILS[screening.screen]?.(state);
  if (entered) focus(section);
}

function enter(section) {
  shown = section;
  for (const each of $$("[data-screen]")) each.hidden = each !== section;
  fill($("#result"));
  $$("#steps li").forEach((item, index) => {
    const step = Number(section?.dataset.step);
    item.ariaCurrent = index === step ? "step" : null;
    item.classList.toggle("passed", index < step);
  });
  // The second tap of a double tap must not press whatever has just appeared under the finger.
  for (const button of section?.querySelectorAll("[data-action]") ?? []) {
    button.ariaDisabled = "true";
    setTimeout(() => (button.ariaDisabled = null), DOUBLE_TAP_MS);
  }
}

function focus(section) {
  const heading = section.querySelector("h1:not([hidden])");
  heading.tabIndex = -1;
  heading.focus();
}

function advice(contact) {
  const poor = contact?.find(({ problem }) => problem);
  return poor && [place(poor.channel), poor.advice];
}

const DETAILS = {
  contact({ screening, session, contact, status }) {
    const streaming = status?.healthy && contact;
    const [where, cure] = (streaming && advice(contact)) || [];
    const fits = screening.actions.includes("next");
    drawHead($("#head"), session?.channels ?? [], streaming ? contact : null);
    fill($("#fit-title"), fits ? "The headband fits well" : where ? "Adjust the headband" : streaming ? "Checking the fit" : "Put on the headband");
    fill($("#afresh"), WHY_AFRESH[screening.why_afresh]);
    const calm = fits ? "Every sensor has good contact." : streaming ? "Sit still for a moment." : "Switch it on, and wait for its signal.";
    fill($("#fit-advice"), where && element("b", "", where), cure ?? calm);
    $("#fit-anyway").hidden = fits || !where;
  },

  volume({ screening: { volume }, setup: { max_volume: top } }) {
    const bar = (_, index) => styled(element("span", index < volume ? "on" : ""), { height: `${20 + (80 * index) / (top - 1)}%` });
    Object.assign($("#volume"), { ariaValueNow: volume, ariaValueMax: top });
    fill($("#volume"), ...Array.from({ length: top }, bar));
    $("#quieter").disabled = volume <= 1;
    $("#louder").disabled = volume >= top;
  },

  resting({ contact }) {
    fill($("#rest-advice"), advice(contact)?.join(": "));
  },

  "rest-done"({ screening: { rest, rest_model: model }, scores }) {
    const reason = !rest.enough && scores?.find((score) => score.model === model)?.withheld;
    fill($("#rest-outcome"), rest.enough ? "Well done. That was enough rest." : "Thank you. We did not get enough good signal.");
    for (const button of $$("[data-rest]")) button.hidden = (button.dataset.rest === "enough") !== rest.enough;
    fill($("#rest-reason"), reason && sentence(reason));
  },

  "listen-choose"({ setup }) {
    for (const button of $$("[data-task]")) {
      const { n_trials: sounds, minutes } = setup.tasks[button.dataset.task];
      fill(button.querySelector("small"), `${sounds} sounds, about ${minutes} minutes`);
    }
  },

  result({ scores, setup, session }) {
    const seconds = session?.afresh_after_s;
    showScores($("#result"), scores, true);
    fill($("#result-lasts"), seconds && `This result is cleared ${seconds} seconds after the headband comes off.`);
    fill($("#disclaimer"), setup.disclaimer);
  },
};
