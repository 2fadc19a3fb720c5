// Shows each model's score in the server's words: with its interval and evidence, or why it is withheld.

import { element, fill, sentence, styled } from "./dom.js";

/** `explained` adds what each number means, for the wearer. */
export function showScores(container, scores, explained) {
  const cards = scores?.map((score) => card(score, explained));
  fill(container, ...(cards ?? [element("p", "", "No model has given a score.")]));
}

function card(score, explained) {
  const evidence = element("span", score.simulated ? "badge simulated" : "badge", score.evidence);
  const heading = element("h3", "", `Model: ${score.model}`, evidence);
  if (score.withheld) {
    const progress = Object.assign(element("progress"), { value: score.progress, ariaLabel: "Signal gathered" });
    const verdict = element("p", explained ? "reading" : "", element("b", "", "No score"));
    return element("div", "score", heading, verdict, element("p", "", sentence(score.withheld)), !explained && progress);
  }
  return element(
    "div",
    "score",
    heading,
    explained && score.reading && element("p", "reading", score.reading),
    element("div", "outputs", ...score.outputs.map((each) => output(each, explained))),
    element("p", "fine", score.basis && `From ${score.basis}. `, explained && score.limits),
  );
}

function output({ text, explanation, value, low, high, top }, explained) {
  const percent = (amount) => `${(100 * amount) / top}%`;
  const track = element(
    "div",
    "track",
    styled(element("div", "interval"), { left: percent(low), width: percent(high - low) }),
    value !== null && styled(element("div", "point"), { left: percent(value) }),
  );
  const gauge = Object.assign(element("div", "gauge", "0", track, String(top)), { ariaHidden: "true" });
  return element("div", "output", element("p", "", text), gauge, explained && explanation && element("p", "fine", explanation));
}
