// Runs one case of an example, and works out what its `expect` should say.
import { type Diagnostic, diagnosticOf, type Position, warning } from '../../core/diagnostic.js';
import { STACK } from '../../core/layout.js';
import { contains } from '../../core/program.js';
import { existsIn, REGISTERS } from '../../core/registers.js';
import { RSP, SLOTS } from '../../core/slots.js';
import type { Case, Entry, StateSpec } from '../../dsl/model.js';
import { isEmptyState } from '../../dsl/state.js';
import type { Literal } from '../../dsl/yaml/edit.js';
import type { Outcome } from '../../emulator/run.js';
import { describeEndingOf } from '../buffers/breach.js';
import { sizeOfBuffer } from '../buffers/buffer.js';
import { bufferAt } from '../buffers/placed.js';
import { judge, resolveExpect, valueAt } from '../example/expectation.js';
import { executeRun, type Prepared, prepareRun } from '../example/run-case.js';
import { changedLocations, changedMemory, describeAddress } from '../explain/changes.js';
import { finished } from '../explain/ending.js';
import { historyOf } from '../explain/trace.js';
import type { Settings } from '../options.js';
import { addressOf, sizeOf } from '../side/given.js';
import { locationOf } from '../side/location.js';
import { findBuffer } from '../side/names.js';
import type { Subject } from '../side/subject.js';
import { spell, spellBuffer } from './spell.js';

/** One way in which the case can end: on one cell of the matrix, on one kind of CPU. */
interface World extends Outcome, Prepared {
  subject: Subject;
}

export interface Correction {
  entry: Entry;
  inMemory: boolean;
  value: Literal;
}

export interface Observation {
  corrections: Correction[];
  /** The fault to expect instead, or `null` when the one expected no longer comes. */
  fault?: string | null;
}

export interface UpdateContext {
  settings: Settings;
  /** Whether an entry was left without a value, for this to fill in. */
  isBlank(entry: Entry): boolean;
  /** Gathers what could not be recorded, and why. */
  notes: Diagnostic[];
}

async function worldsOf(subjects: Subject[], { given }: Case, settings: Settings): Promise<World[]> {
  const worlds: World[] = [];
  for (const subject of subjects) {
    const prepared = prepareRun(subject, given, settings.steps, performance.now() + settings.timeout * 1000);
    const { outcome, cpuSpecific } = await executeRun(subject, prepared.run, settings, SLOTS);
    for (const each of [outcome, ...(cpuSpecific?.alternatives ?? [])]) worlds.push({ ...each, ...prepared, subject });
  }
  return worlds;
}

/** The result if there is a signature. Otherwise what changed, and the registers and flags that were written at all. */
function namesToRecord({ subject: { convention, program }, run, state }: World): string[] {
  const members = convention?.members.filter(({ whole }) => whole === convention.result).map(({ name }) => name) ?? [];
  if (convention) return members.length > 0 ? members : convention.result ? ['return'] : [];
  const history = historyOf(run);
  const changed = new Set(changedLocations(run.start, state, program.mode));
  return [...REGISTERS.values()]
    .filter((register) => {
      const location = locationOf(register);
      const isPlain = register.kind === 'flag' || (register.kind === 'gpr' && register.width === program.mode);
      const written = isPlain && location.slots[0] !== RSP && history?.lastToWrite(location.slots) !== undefined;
      const isStale = register.name === 'fsw' || location.isEmpty?.(state).known === 1n;
      return existsIn(register, program.mode) && !isStale && (written || changed.has(location));
    })
    .map(({ name }) => name);
}

/** Changed memory outside the code's own frame. What `given` set up is recorded under the same key and type. */
function memoryToRecord({ subject, run, pins, buffers, state }: World, at: Position): Entry[] {
  const { mode } = subject.program;
  const frame = { start: STACK[mode].start, end: STACK[mode].pointer + (subject.convention?.argumentArea.end ?? 0n) };
  const pinned = pins.memory.map(({ entry, address, pieces }) => {
    const start = addressOf(address, subject, run.start).known as bigint;
    return { entry: { ...entry, at }, start, end: start + BigInt(sizeOf(pieces)) };
  });
  const entries = changedMemory(run.start, state).flatMap(({ start, end }): Entry[] => {
    if (bufferAt(buffers, start)) return [];
    const pin = pinned.find((each) => each.start <= start && end <= each.end);
    if (pin) return [pin.entry];
    const value = { kind: 'zeros', count: Number(end - start) } as const;
    return contains(frame, start) ? [] : [{ key: describeAddress(start, mode), value, at }];
  });
  return [...new Set(entries)];
}

function freshExpect(world: World, at: Position): StateSpec {
  const outputs = world.buffers
    .filter((placed) => placed.buffer.access !== 'read' && sizeOfBuffer(placed) > 0)
    .map(({ buffer }) => buffer.name);
  const pointers = world.buffers.map(({ buffer }) => buffer.name);
  const named = [...namesToRecord(world).filter((name) => !pointers.includes(name)), ...outputs].map(
    (key): Entry => ({ key, value: { kind: 'undefined' }, at }),
  );
  return { named, memory: memoryToRecord(world, at) };
}

function leave(notes: Diagnostic[], what: string, why: string, at: Position, hint?: string): [] {
  notes.push(warning('not-updated', `${what} was not updated: ${why}`, at, hint));
  return [];
}

/** Contents of the wrong length are as good as none. */
function isMisfit(entry: Entry, world: World): boolean {
  try {
    resolveExpect({ named: [entry], memory: [] }, world.subject, world);
    return false;
  } catch (caught) {
    return diagnosticOf(caught).code === 'wrong-length' && findBuffer(world.subject, entry.key) !== undefined;
  }
}

/** With `always`, an entry is written even if it already holds. */
function correct(
  expect: StateSpec,
  worlds: World[],
  always: (entry: Entry) => boolean,
  notes: Diagnostic[],
): Correction[] {
  const resolved = worlds.map((world) => resolveExpect(expect, world.subject, world));
  return resolved[0].flatMap(({ entry, spot }, index): Correction[] => {
    const holds = ({ subject, run, state }: World, i: number): boolean =>
      judge(resolved[i][index], subject, run.start, state).length === 0;
    if (!always(entry) && worlds.every(holds)) return [];
    const values: Literal[] = [];
    for (const [i, { state }] of worlds.entries()) {
      const actual = valueAt(resolved[i][index].spot, state);
      if (typeof actual === 'string') return leave(notes, entry.key, `it is ${actual} after the run`, entry.at);
      const { spot: own } = resolved[i][index];
      values.push(
        'placed' in own ? spellBuffer(resolved[i][index], own.placed, state) : spell(resolved[i][index], actual),
      );
    }
    if ('location' in spot && spot.location.register?.kind === 'rflags' && values.includes('undefined')) {
      return leave(notes, entry.key, 'some of its flags are undefined', entry.at, 'expect the flags one by one');
    }
    const odd = values.findIndex((value) => JSON.stringify(value) !== JSON.stringify(values[0]));
    if (odd < 0) return [{ entry, inMemory: 'address' in spot, value: values[0] }];
    if (worlds[odd].subject !== worlds[0].subject)
      return leave(notes, entry.key, 'it differs between the builds', entry.at);
    return leave(
      notes,
      entry.key,
      'it is CPU-specific',
      entry.at,
      'give a value and a tolerance, as in { f32: 0.5, ulps: 8192 }',
    );
  });
}

/** Throws InputError when the case cannot be run. */
export async function observe(subjects: Subject[], example: Case, context: UpdateContext): Promise<Observation> {
  const { expect, at } = example;
  const { notes } = context;
  const worlds = await worldsOf(subjects, example, context.settings);
  const faults = new Set(
    worlds.map(({ ending }) => (ending.kind === 'fault' ? ending.fault : finished(ending) ? null : undefined)),
  );
  const [fault] = faults;
  // A fault that nobody asked about is more likely a mistake in `given` than something to record.
  if (faults.size > 1 || fault === undefined || (fault !== null && !expect.fault && !isEmptyState(expect))) {
    const { ending, run, buffers } = worlds.find((world) => !finished(world.ending)) ?? worlds[0];
    const hint = fault ? `add "fault: ${fault}" if that is meant` : undefined;
    return { corrections: leave(notes, 'expect', describeEndingOf(ending, run, buffers), at, hint) };
  }
  const isEmpty = fault === null && isEmptyState({ ...expect, fault: undefined });
  const misfits = expect.named.filter((entry) => isMisfit(entry, worlds[0])).map(({ key }) => key);
  const named = expect.named.map(
    (entry): Entry => (misfits.includes(entry.key) ? { ...entry, value: { kind: 'undefined' } } : entry),
  );
  const corrections = isEmpty
    ? correct(freshExpect(worlds[0], at), worlds, () => true, notes)
    : correct({ ...expect, named }, worlds, (entry) => context.isBlank(entry) || misfits.includes(entry.key), notes);
  if (isEmpty && corrections.length === 0) {
    return { corrections: leave(notes, 'expect', 'the run changes nothing that can be recorded', at) };
  }
  return { corrections, fault: fault === (expect.fault?.text ?? null) ? undefined : fault };
}
