"""What a score does and does not mean, in the words that the report and the page share."""

from typing import Any

from rtmci.score import MCI, MOCA, Estimate, Score, describe, is_informative
from rtmci.signals import SignalInfo

NOT_A_DIAGNOSIS = (
    "This is a research screening and not a diagnosis. It cannot show that someone has, or does not have, "
    "a memory disorder. Tiredness, medicines, open eyes and a loose headband all change it. "
    "Anyone who is worried about their memory should see a doctor, whatever it says."
)
_EXPLANATIONS = {
    MCI: "How closely this EEG resembles that of the impaired people whom the model learned from, "
    "from 0 to 1. It is not the chance of falling ill.",
    MOCA: "The MoCA is a 30-point test of memory and thinking; 26 or more counts as normal. "
    "This is a guess at it from the EEG. The test itself was not taken.",
}
_LIMITS = {
    "rest": "This model learned from people with dementia and healthy volunteers in one clinic. It has never "
    "been tested on people with mild cognitive impairment (MCI), nor on patients wearing a headband."
}


def is_simulated(info: SignalInfo) -> bool:
    return "simulated" in info.device.lower()


def present(score: Score, simulated_wearer: bool) -> dict[str, Any]:
    """Everything that may be shown of a score. An uninformative MoCA estimate is left out."""
    simulated = simulated_wearer or score.evidence != "clinical"
    return {
        "model": score.model,
        "simulated": simulated,
        "evidence": f"{score.evidence} evidence" + (", simulated wearer" if simulated_wearer else ""),
        "withheld": score.withheld,
        "progress": round(score.progress, 2),
        "basis": score.basis,
        "reading": _reading(score, simulated_wearer),
        "limits": _LIMITS.get(score.model),
        "outputs": [_present_output(name, estimate) for name, estimate in score.outputs.items()],
    }


def _present_output(name: str, estimate: Estimate) -> dict[str, Any]:
    return {
        "name": name,
        "text": describe(name, estimate),
        "explanation": _EXPLANATIONS.get(name),
        "value": estimate.value if name != MOCA or is_informative(estimate) else None,
        "low": estimate.low,
        "high": estimate.high,
        "top": 30 if name == MOCA else 1,
    }


def _reading(score: Score, simulated_wearer: bool) -> str | None:
    if score.withheld:
        return None
    if score.evidence != "clinical":
        return "This model learned from simulated people. Its numbers say nothing about a real person."
    if simulated_wearer:
        return "The wearer is simulated. These numbers describe nobody."
    mci = score.outputs.get(MCI)
    if mci is None:
        return None
    if mci.high < 0.5:
        return "This EEG does not point to impairment. That does not rule it out."
    if mci.low > 0.5:
        return "This EEG resembles that of impaired people. Some healthy people get this result too."
    return "This EEG does not point clearly either way."
