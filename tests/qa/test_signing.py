import subprocess

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from sequencer.cli.main import main
from sequencer.cli.qa_next_steps import next_steps
from sequencer.qa import signing
from sequencer.qa.folder import read_record
from sequencer.qa.keys import Signer
from sequencer.qa.signing import revise, sign
from sequencer.qa.tester import Answer
from sequencer.qa.verifying import verify
from sequencer.workflow.problems import InputError
from tests.qa.people import Scripted, procedure_file, qa, record_of, sitting

ADA, GRACE, ADA_AGAIN = (Signer(name, Ed25519PrivateKey.generate()) for name in ("Ada", "Grace", "ADA"))
TRUSTED = {one.public_key: one.name for one in (ADA, GRACE, ADA_AGAIN)}
TWO_TESTS = """
title: Check
battery: nimh:6:6.5Ah
tests:
  - {title: One, rows: [{procedure: Look., passes_if: Whole.}]}
  - {title: Two, rows: [{procedure: Rest., run: {steps: [{type: wait, timeout: 3 s}]}, passes_if: Calm.}]}
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "check.yaml").write_text(TWO_TESTS, encoding="utf-8")
    folder = record_of(tmp_path / "check.yaml")
    run(folder, "1.1")
    return folder


def run(folder, row, outcome="passed"):
    with sitting(folder, Scripted(Answer(outcome))) as today:
        return today.run_row(row)


def test_a_signed_test_is_closed_while_the_next_is_still_run_and_signed(folder):
    sign(folder, ADA, "tester")
    sign(folder, GRACE, "witness")
    with pytest.raises(InputError, match="test 1 is signed"):
        run(folder, "1.1")
    run(folder, "2.1")
    assert "Test 2: no tester and no witness has signed it." in verify(folder, TRUSTED).problems
    assert sign(folder, GRACE, "tester").tests == (2,)
    sign(folder, ADA, "witness", tests=[2])
    assert verify(folder, TRUSTED).problems == ()


def test_the_witness_is_another_person_and_signs_second(folder):
    with pytest.raises(InputError, match="tester signs first"):
        sign(folder, GRACE, "witness")
    sign(folder, ADA, "tester")
    for same_person in (ADA, ADA_AGAIN, Signer("Eve", ADA.key)):
        with pytest.raises(InputError, match="cannot be its witness too"):
            sign(folder, same_person, "witness")


@pytest.mark.parametrize("witness", [ADA, ADA_AGAIN])
def test_one_person_in_both_roles_fails_even_if_another_program_let_them_sign(folder, monkeypatch, witness):
    monkeypatch.setattr(signing, "_chosen", lambda *_: (1,))
    sign(folder, ADA, "tester")
    sign(folder, witness, "witness")
    assert verify(folder, TRUSTED).problems == (
        f"Test 1: one person, {witness.name}, signed as both tester and witness.",
    )


def test_a_witness_cannot_cover_a_change_made_after_the_tester_signed(folder, monkeypatch):
    sign(folder, ADA, "tester")
    (folder / "record.json").write_bytes(
        (folder / "record.json").read_bytes().replace(b'"passed"', b'"failed"')
    )
    with pytest.raises(InputError, match="no longer as it was signed"):
        sign(folder, GRACE, "witness")
    monkeypatch.setattr(signing, "refuse_changed", lambda folder: None)
    sign(folder, GRACE, "witness")
    assert verify(folder, TRUSTED).problems == (
        "record.json: the result of row 1.1 (attempt 1) was changed.",
    )


def test_a_run_that_was_corrected_after_its_row_is_not_signed(folder):
    assert (
        main(["correct", str(folder / run(folder, "2.1").runs[0]), "annotate", "1 s", "Looks better."]) == 0
    )
    with pytest.raises(InputError, match="it has 1 corrections, not 0"):
        sign(folder, ADA, "tester")


def test_a_correction_is_a_new_revision_and_leaves_the_signed_one_alone(folder):
    sign(folder, ADA, "tester")
    sign(folder, GRACE, "witness")
    second = revise(folder, "The case was cracked after all.")
    run(second, "1.1", "failed")
    record = read_record(second)
    assert (record.id, record.revision) == (read_record(folder).id, 2)
    assert [one.outcome for one in record.attempts] == ["passed", "failed"]
    assert verify(second, TRUSTED).problems == ("Nobody has signed this record.",)
    assert verify(folder, TRUSTED).problems == ()


def test_a_record_is_signed_though_a_file_that_its_workflow_read_has_gone(tmp_path):
    (tmp_path / "duty.csv").write_text("time_s,current_a\n0,-1\n2,0\n", encoding="utf-8")
    (tmp_path / "duty.yaml").write_text(
        "steps: [{type: cycle, profile: duty.csv, min_voltage: 6 V}]", encoding="utf-8"
    )
    folder = record_of(procedure_file(tmp_path, "- {procedure: Go., run: duty.yaml, passes_if: Calm.}"))
    assert run(folder, "1.1").outcome == "passed"
    (tmp_path / "duty.csv").unlink()
    assert sign(folder, ADA, "tester").tests == (1,)


def test_a_bundle_that_lacks_its_witness_or_stands_beside_an_older_one_is_not_handed_over_unawares(
    folder, capsys
):
    export = ["qa", "export", str(folder), "--out", str(folder.parent / "bundle.zip")]
    sign(folder, ADA, "tester")
    assert main(export) == 0
    assert "will not verify" in capsys.readouterr().err
    sign(folder, GRACE, "witness")
    assert main(export) == 0
    said = capsys.readouterr()
    assert "bundle_2.zip" in said.out
    assert "bundle.zip exists" in said.err
    assert "will not verify" not in said.err


def test_the_next_step_is_one_that_can_be_taken(folder):
    def steps():
        return [step.partition(":")[0] for step in next_steps(folder)]

    assert steps() == ["To go on"]
    run(folder, "2.1", "failed")
    assert steps() == ["To repeat", "To sign"]
    sign(folder, ADA, "tester")
    assert steps() == ["For the witness"]
    sign(folder, GRACE, "witness")
    assert steps() == ["To hand over"]


def test_a_key_is_openssh_s_and_opens_only_with_its_passphrase(folder, tmp_path, capsys, monkeypatch, tool):
    key, phrase = tmp_path / "ada.key", tmp_path / "phrase.txt"
    phrase.write_bytes(b"correct horse\r\n")
    keygen, signs = ("keygen", key, "--name", "Ada"), ("sign", folder, "--key", key, "--role", "tester")
    monkeypatch.delenv("SEQUENCER_PASSPHRASE", raising=False)
    assert "nobody can be asked" in qa(capsys, *keygen)[1]["reason"]
    _, made = qa(capsys, *keygen, "--passphrase-file", phrase)
    assert "never replaced" in qa(capsys, *keygen, "--passphrase-file", phrase)[1]["reason"]
    assert made["fingerprint"] in subprocess.check_output([tool("ssh-keygen"), "-l", "-f", key], text=True)
    monkeypatch.setenv("SEQUENCER_PASSPHRASE", "wrong horse")
    assert "passphrase is wrong" in qa(capsys, *signs)[1]["reason"]
    monkeypatch.setenv("SEQUENCER_PASSPHRASE", "correct horse")
    assert qa(capsys, *signs)[1]["signature"]["fingerprint"] == made["fingerprint"]
