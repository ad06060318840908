"""From a campaign to a tree and a classifier, tried on faults that the campaign never flew."""

import re

import pytest

import bitsim
from bitsim.cli import main
from bitsim.diagnosis import diagnose, read_fault_table
from bitsim.recognition import Classifier, read_cases

FRESH = {
    "ins2.gyro.z bias size=0.2deg/s at=41s": "ins2.gyro bias",
    "ins3.gyro.x drift rate=1deg/s/min at=25s": "ins3.gyro drift",
    "ins1.accel.y bias size=-2m/s2 at=66s": "ins1.accel bias",
    "ins3.bus silent at=33s": "ins3.bus silent",
    "gnss jump size=2km at=50s": "gnss jump",
    "gnss loss at=30s": "gnss loss",
    "gyrocompass bias size=25deg at=45s": "gyrocompass bias",
    "magcompass bias size=-40deg at=45s": "magcompass bias",
    "power2 dead at=70s": "power2 dead",
}


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("campaign")
    with pytest.raises(SystemExit) as ended:
        main(["campaign", "troubleshooting", "--workers", "1", "--out", str(folder)])
    assert not ended.value.code
    return folder


def fired_by(*faults):
    messages = bitsim.run(faults=faults, duration="120s", seed=77).messages
    return {f"{lru}:{name}" for one in messages for lru in one.suspects for name in one.monitors}


def test_the_tree_finds_freshly_injected_faults(campaign):
    table = read_fault_table(campaign)
    tree = diagnose(table, only="tree").tree
    for spec, mode in {**FRESH, "": "healthy"}.items():
        fired = fired_by(*filter(None, [spec]))
        found = tree.find({test: test in fired for test in table.tests})
        assert mode in found
        assert len({re.split("[. ]", state)[0] for state in found}) == 1


def test_a_classifier_names_the_unit_in_trials_that_it_did_not_see(campaign, cli):
    result = cli("recognize", "classify", campaign, "--label", "lru", "--json").json
    assert result["training_cases"] + result["test_cases"] == 21 * 6
    assert result["confusion"]["right"] >= 0.9 * result["test_cases"]


def test_modes_that_look_alike_are_left_undecided_and_the_rest_are_named(campaign):
    trained = Classifier(read_cases(campaign))
    for spec, mode in FRESH.items():
        decision = trained.classify(dict.fromkeys(fired_by(spec), 1))
        assert decision.state == (None if ".bus" in mode else mode)
