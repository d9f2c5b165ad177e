"""A synthetic earthquake for each student, and the marks for the worksheets that come back."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth._files import fingerprint
from seisdepth.datasets import SyntheticEvent, pn_event
from seisdepth.depth.decisions import WORKSHEET_KIND, Decision, read_decisions
from seisdepth.depth.pn import phase_delay_s, pn_depth
from seisdepth.depth.review.edits import Edits, Pick
from seisdepth.errors import DAMAGE, InputError, warn
from seisdepth.io.folders.assemble import folder_name
from seisdepth.io.folders.event import write_folder
from seisdepth.io.formats.fields import fail
from seisdepth.io.table.text import MOST_SMALL_BYTES, clean_cell, read_text
from seisdepth.io.worksheet import Worksheet

KEY_NAME = "answer-key.json"
FULL_MARKS = 5

_KEY_KIND = "answer-key"
_HEADINGS = {"name", "names", "student", "students"}
_MOST_STUDENTS = 2000
_SHALLOWEST_KM = 5.0  # above it, the pulses overlap
_PICK_S = 0.4
_DEPTH_KM = (1.5, 3.0)  # for two marks, and for one

_Work = tuple[str, Decision | None, tuple[Pick, ...]]  # the file, and what it holds of one event


def read_students(path: Path) -> list[str]:
    """Return the names in a text file that has one on each line."""
    names: dict[str, str] = {}
    for number, line in enumerate(read_text(path, MOST_SMALL_BYTES).split("\n"), 1):
        name = " ".join(clean_cell(line.strip(' \t,;"')).split())
        if name and name.casefold() not in _HEADINGS:
            if (key := name.casefold().replace("_", " ")) in names:
                fail(path, number, f"{name} is there twice. Add an initial or a number to one.")
            names[key] = name
    if not 0 < len(names) <= _MOST_STUDENTS:
        raise InputError(
            f"{path}: there are {len(names)} names. Give 1 to {_MOST_STUDENTS}, one on each line."
        )
    return list(names.values())


def mystery_event(student: str, seed: int) -> SyntheticEvent:
    """Return a student's own event: one whose depth phases are clear enough to be fair."""
    for attempt in itertools.count():
        scene = pn_event(int(fingerprint(student, seed, attempt), 16), snr=20, mechanism_known=True)
        if scene.depth_km >= _SHALLOWEST_KM:
            found = pn_depth(scene.records)
            if found.quality == "good" and abs((found.depth_km or 0) - scene.depth_km) < 1:
                break
    event = replace(scene.records.event, event_id=f"mystery-{fingerprint(student, seed)[:8]}")
    return replace(scene, records=replace(scene.records, event=event))


def write_mysteries(students: Iterable[str], seed: int, out: Path) -> int:
    """Write a folder for each student who has none yet, and the key; return how many are new."""
    key = Worksheet(out / KEY_NAME, _KEY_KIND, 1)
    if key.content.get("seed", seed) != seed:
        raise InputError(
            f"{key.path} was made with the seed {key.content['seed']}. Use it, or another folder."
        )
    answers = _answers(key)
    known = len(answers)
    for student in students:
        if all(answer["student"] != student for answer in answers.values()):
            scene = mystery_event(student, seed)
            write_folder(scene.records, out / "students" / folder_name(student.replace(" ", "_")))
            delays = {
                f"{phase}_s": round(
                    float(phase_delay_s(scene.true_model, phase, scene.depth_km)), 2
                )
                for phase in ("pPn", "sPn")
            }
            truth = {"student": student, "depth_km": scene.depth_km, **delays}
            answers[scene.records.event.event_id] = truth
            key.save({"seed": seed, "events": answers})
    return len(answers) - known


def _answers(key: Worksheet) -> dict[str, dict[str, Any]]:
    try:
        return {
            event_id: {"student": str(answer["student"])}
            | {name: float(answer[name]) for name in ("depth_km", "pPn_s", "sPn_s")}
            for event_id, answer in key.content.get("events", {}).items()
        }
    except DAMAGE:
        raise key.damaged("an event lacks its student, depth or delays") from None


def mark_mysteries(key: Path, returned: Path) -> pd.DataFrame:
    """Return a row for each student in the key, from the worksheets anywhere under a folder.

    A worksheet is known by the event in it, whatever its name. Of several, the newest counts.
    """
    for path, there in ((key, key.is_file()), (returned, returned.is_dir())):
        if not there:
            raise InputError(f"{path} is not there. Give {KEY_NAME}, then a folder of worksheets.")
    answers = _answers(Worksheet(key, _KEY_KIND, 1))
    work: dict[str, _Work] = {}
    files = (path for path in returned.rglob("*") if path.suffix.lower() == ".json")
    for path in sorted(files, key=lambda path: path.stat().st_mtime):
        if not path.samefile(key):
            try:
                work |= _work_in(path)
            except InputError as error:
                warn(f"Not marked: {error}")
    nothing = ("", None, ())
    return pd.DataFrame(
        _marks(answer, *work.get(name, nothing)) for name, answer in answers.items()
    )


def _work_in(path: Path) -> dict[str, _Work]:
    sheet = Worksheet(path, WORKSHEET_KIND)
    decisions = read_decisions(sheet)
    try:
        return {
            name: (str(path), decisions.get(name), Edits.from_dict(entry.get("edits", {})).picks)
            for name, entry in sheet.content.get("events", {}).items()
        }
    except DAMAGE as error:
        raise sheet.damaged(str(error)) from None


def _marks(
    answer: dict[str, Any], file: str, decision: Decision | None, picks: tuple[Pick, ...]
) -> dict[str, Any]:
    truth_km, decision = answer["depth_km"], decision or Decision(status="unresolved")
    pick_marks = [
        2 if phase == pick.phase else 1
        for pick in picks
        for phase in ("pPn", "sPn")
        if pick.method == "pn" and abs(pick.delay_s - answer[f"{phase}_s"]) <= _PICK_S
    ]
    marks = {"pick_marks": max(pick_marks, default=0), "depth_marks": 0, "interval_marks": 0}
    if decision.depth_km is not None:
        assert decision.low_km is not None and decision.high_km is not None
        marks["depth_marks"] = sum(abs(decision.depth_km - truth_km) <= km for km in _DEPTH_KM)
        marks["interval_marks"] = int(decision.low_km <= truth_km <= decision.high_km)
    return {
        "student": answer["student"],
        "marks": sum(marks.values()) if file else None,
        **marks,
        "depth_km": decision.depth_km,
        "true_depth_km": truth_km,
        "picks": "; ".join(f"{pick.phase} {pick.delay_s:.2f} s" for pick in picks),
        "true_picks": f"pPn {answer['pPn_s']:.2f} s; sPn {answer['sPn_s']:.2f} s",
        "comment": decision.comment,
        "worksheet": file,
    }
