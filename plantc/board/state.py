"""What a board holds: its statements, its model, `now` and its plans, in step with the disk."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from plantc.board import actions, plans, statements
from plantc.board.fields import as_stated, to_the_second
from plantc.board.journal import Entry, Journal, KeptPlan, read_journal
from plantc.board.plans import Plan
from plantc.board.reading import Reading, Stamp, read, stamps_of
from plantc.board.settings import Settings
from plantc.board.storage import Storage
from plantc.building.printing import point_for
from plantc.compiler.lowering.statements import time_from_text
from plantc.grammar.diagnostics import Diagnostic, ModelError, PlantcError, error
from plantc.model import load
from plantc.schedule.types import Result

_MOST_SEEN = 16


class StaleViewError(PlantcError):
    """A request was made from a view of the board that has changed since."""

    def __init__(self) -> None:
        super().__init__("Nothing was done, as the board had just changed. Look again, and repeat.")


class OnDisk(NamedTuple):
    """What is looked at to notice an edit."""

    text: str | None
    """Of the board's file."""
    stamps: Mapping[str, Stamp]
    faults: tuple[Diagnostic, ...] = ()
    """Why the board's file cannot be used."""


class State:
    """Each change is on the disk before it is made here. If it cannot be written, none is made.

    The constructor reads all that may be refused, and only then makes the board's files.
    """

    journal: Journal
    reading: Reading

    def __init__(self, storage: Storage, settings: Settings, given: Path | None) -> None:
        self._storage, self._settings = storage, settings
        self.revision = 0
        self.now: Fraction | None = None
        self.plan: Plan | None = None
        self.before: Plan | None = None
        self._seen: dict[str, Plan] = {}
        self._offered: str | None = None
        self._faults: tuple[Diagnostic, ...] = ()
        self._text = storage.read_statements()

        text = statements.with_command(self._text or statements.new_text(storage.model.name), "")
        reading = self._read(text)
        self.model = reading.model or load(storage.model, parameters=settings.parameters)
        """The last one that had no errors."""
        given_plan = plans.read_to_begin_with(self.model._plant, given) if given else None
        storage.open()
        journal = self._journal_to_begin_with(text, given, given_plan)
        self.has_new_plan = journal.current.plan is None
        """Whether it began with no plan that a board had worked on."""
        self._enter(journal, self._with_command(text, journal.current.now), reading)

    @property
    def text(self) -> str:
        """The text of the board's file."""
        return self._text or ""

    def command(self, now: str | None) -> str:
        """Return the command that replans the board's file at some time."""
        return self._settings.command(self._storage, now, bool(self.model._plant.cycle))

    def note_as_seen(self) -> None:
        """Hold on to the plan for a while, as a page shows it and may act on it."""
        if self.plan:
            self._seen[self.plan.kept.name] = self.plan
            self._seen = dict(list(self._seen.items())[-_MOST_SEEN:])

    def plan_seen(self, name: object) -> Plan | None:
        """Return the plan that a page shows, or None if that is still the plan before."""
        if isinstance(name, str) and name in self._seen:
            return self._seen[name]
        if name == (self.before.kept.name if self.before else None):
            return None
        raise StaleViewError

    def act(self, request: Mapping[str, object], plan: Plan | None) -> str:
        """Do an action to a plan, and return it in words. It may not give a sound model errors."""
        plant, latest = self.model._plant, plan or self.before
        situation = actions.Situation(plant, self.text, self.now, latest.result if latest else None)
        edit = actions.edit_for(situation, request)
        now = None if edit.now is None else point_for(plant, edit.now)
        text = self._with_command(edit.text, now)
        reading = self._read(text)
        if reading.model is None and self.reading.model:
            raise ModelError(each for each in reading.diagnostics if each.severity == "error")
        journal = self.journal
        if plan:
            journal = journal.amended(replace(journal.current, plan=plan.kept))
        entry = Entry(edit.label, statements.without_command(text), now, _kept(latest))
        self._enter(journal.followed_by(entry), text, reading)
        return edit.label

    def travel(self, backwards: bool) -> str:
        """Undo or redo, and return what was done in words."""
        journal = self.journal
        passed = journal.to_undo if backwards else journal.to_redo
        if passed is None:
            raise error(f"there is nothing to {'undo' if backwards else 'redo'}")
        journal = replace(journal, position=journal.position + (-1 if backwards else 1))
        text = self._with_command(journal.current.text, journal.current.now)
        self._enter(journal, text, self._read(text))
        return f"{'Undone' if backwards else 'Redone'}: {passed.label}"

    def take(self, result: Result) -> None:
        """Make a checked schedule of the present model the plan."""
        plan = self._keep(result, self.before, self.now, self.reading)
        self._save(self.journal.amended(replace(self.journal.current, plan=plan.kept)), self.text)
        self.plan = plan

    def offer_plan(self) -> None:
        """Put the latest plan where the board's command reads it, and delete those not needed."""
        latest = self.journal.current.latest
        if latest and latest.name != self._offered:
            self._storage.forget_plans({*self.journal.plan_names, *self._seen})
            self._storage.offer_plan(latest.name)
            self._offered = latest.name

    def look(self) -> OnDisk:
        """Return what is on the disk at this moment."""
        stamps = stamps_of(self.reading.stamps)
        try:
            return OnDisk(self._storage.read_statements(), stamps)
        except ModelError as fault:
            return OnDisk(None, {}, fault.diagnostics)

    def follow(self, found: OnDisk) -> None:
        """Take in any edit to the model, its sheets or the board's file."""
        if found == OnDisk(None if self._faults else self._text, self.reading.stamps, self._faults):
            return
        if found.faults:
            self._faults, self.reading = found.faults, Reading(None, found.faults, {}, "")
            self.revision += 1
            return
        fresh = statements.new_text(self._storage.model.name)
        text = found.text or self._with_command(fresh, self.journal.current.now)
        reading = self._read(text)
        if found.text and reading.model and reading.fingerprint == self.reading.fingerprint:
            self._text, self.reading = text, reading
            return
        known, self._text = self._text, found.text
        try:
            self._enter(self._with_edit(self.journal, text), text, reading)
        except PlantcError:
            self._text = known
            raise

    def _journal_to_begin_with(self, text: str, given: Path | None, plan: Result | None) -> Journal:
        """A plan from `--from` is taken once, so that the same command can start a board again."""
        storage = self._storage
        stored = read_journal(storage.journal)
        journal = stored or Journal((Entry("Open the board", statements.without_command(text)),))
        journal = self._with_edit(journal, text)
        if given and plan and not storage.is_own_plan(given):
            digest = hashlib.sha256(plan.to_json().encode()).hexdigest()
            if digest != journal.adopted:
                journal = replace(self._begun_with(journal, plan, given), adopted=digest)
        elif stored is None and storage.plan.exists() and not self.model._plant.cycle:
            last = plans.read_to_begin_with(self.model._plant, storage.plan)
            journal = self._begun_with(journal, last, storage.plan)
        return journal if stored else replace(journal, entries=(journal.current,), position=0)

    def _begun_with(self, journal: Journal, plan: Result, path: Path) -> Journal:
        plant, entry = self.model._plant, journal.current
        kept = plans.keep(self._storage, plant, "", plan).kept
        now = point_for(plant, to_the_second(plant, as_stated(plan.now))) if plan.now else entry.now
        return journal.followed_by(Entry(f"Begin with {path.name}", entry.text, now, kept))

    def _with_edit(self, journal: Journal, text: str) -> Journal:
        """Return the journal with one more entry, if the board's file was edited by hand."""
        entry, text = journal.current, statements.without_command(text)
        if text == entry.text:
            return journal
        label = f"Edit {self._storage.statements.name} by hand"
        return journal.followed_by(Entry(label, text, entry.now, entry.latest))

    def _enter(self, journal: Journal, text: str, reading: Reading) -> None:
        """Go to a journal's present entry. A plan for another model stays if the checker agrees."""
        entry = journal.current
        reading, now = self._with_now(reading, entry.now)
        model = reading.model
        before, plan = self._recall(entry.before), self._recall(entry.plan)
        latest = plan or before
        if model and latest and not (plan and plan.kept.model == reading.fingerprint):
            carried = plans.carried_over(model._plant, latest.result)
            if carried is None and plan:
                before = plan
                if journal.to_redo is None:  # so that an undo leads back to that plan
                    entry = replace(entry, label="Replan after an edit of the model")
                    journal = journal.followed_by(entry)
            plan = self._keep(carried, before, now, reading) if carried else None
        self._save(journal.amended(replace(entry, before=_kept(before), plan=_kept(plan))), text)
        self.reading, self.model, self._faults = reading, model or self.model, ()
        self.before, self.plan, self.now, self._seen = before, plan, now, {}
        self.revision += 1

    def _with_now(self, reading: Reading, now: str | None) -> tuple[Reading, Fraction | None]:
        """Work out `now`. It is an error of the model if its `start` no longer allows that date."""
        try:
            plant = (reading.model or self.model)._plant
            return reading, time_from_text(plant, now) if now else None
        except ModelError:
            files = f"{self._storage.statements.name} and {self._storage.folder.name}"
            hint = f"put `start` back; or to begin afresh, end the board and delete {files}"
            fault = Diagnostic("error", f"now is {now}, which the model does not allow", None, hint)
            return replace(
                reading, model=None, diagnostics=(*reading.diagnostics, fault), fingerprint=""
            ), None

    def _keep(
        self, result: Result, before: Plan | None, now: Fraction | None, reading: Reading
    ) -> Plan:
        assert reading.model
        shown = plans.as_shown(result, before, None if now is None else float(now))
        return plans.keep(self._storage, reading.model._plant, reading.fingerprint, shown)

    def _save(self, journal: Journal, text: str) -> None:
        """Write the statements and then the journal.

        A kill between the two leaves statements that the next start takes as an edit by hand.
        """
        storage, earlier = self._storage, self._text
        if text != earlier:
            if storage.read_statements() != earlier:
                raise StaleViewError
            storage.write(storage.statements, text)
        try:
            storage.write(storage.journal, journal.to_json())
        except ModelError:
            if earlier and text != earlier:
                storage.write(storage.statements, earlier)
            raise
        self.journal, self._text = journal, text

    def _recall(self, kept: KeptPlan | None) -> Plan | None:
        if kept is None:
            return None
        held = (self.plan, self.before, *self._seen.values())
        known = next((plan for plan in held if plan and plan.kept == kept), None)
        return known or Plan(kept, self._storage.read_plan(kept.name))

    def _read(self, text: str) -> Reading:
        return read(self._storage.statements, text, self._settings.parameters)

    def _with_command(self, text: str, now: str | None) -> str:
        return statements.with_command(text, self.command(now))


def _kept(plan: Plan | None) -> KeptPlan | None:
    return plan.kept if plan else None
