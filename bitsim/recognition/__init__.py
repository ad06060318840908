"""Deciding a unit's state from noisy symptoms. A state of None means undecided.

>>> read_symptoms("engine-symptoms").bayes({"hot exhaust": "no", "slow spool-up": "no"}).state
'healthy'
"""

from bitsim.recognition.cases import Cases, read_cases
from bitsim.recognition.classifier import Classifier
from bitsim.recognition.symptom_files import read_symptoms, symptoms_toml
from bitsim.recognition.symptoms import Symptoms
from bitsim.recognition.thresholds import find_thresholds

__all__ = [
    "Cases",
    "Classifier",
    "Symptoms",
    "find_thresholds",
    "read_cases",
    "read_symptoms",
    "symptoms_toml",
]
