// Explains a counterexample: what each side gave, what agreed, and why.

import { type Concrete, constant } from '../../core/bits/concrete.js';
import { gpr } from '../../core/registers.js';
import { RSP } from '../../core/slots.js';
import type { Counterexample } from '../../prover/claim.js';
import { describeEndingOf } from '../buffers/breach.js';
import type { Placed } from '../buffers/buffer.js';
import { inputsOf } from '../buffers/declare.js';
import { bufferAt, elementName, indexOf, placedIn } from '../buffers/placed.js';
import { showBuffer } from '../buffers/show.js';
import { explainCalls, notesOnAnswers } from '../calls/explain.js';
import { conventionBreaches as breachesOf } from '../example/convention.js';
import { describeAddress, runsOf } from '../explain/changes.js';
import { describeSource, finished } from '../explain/ending.js';
import { inOneLine, showBits, showLocation } from '../explain/show.js';
import { traceRun } from '../explain/trace.js';
import type { Refutation } from '../results/results.js';
import type { Location } from '../side/location.js';
import { findBuffer, findLocation, isArgument } from '../side/names.js';
import { type Subject, viewOf, whoIs } from '../side/subject.js';
import { describeWholeInput } from './buffer-input.js';
import type { Stated } from './claims.js';
import type { Compared, Comparison } from './comparison.js';
import { placementNotes } from './placement.js';
import { explainEnsure } from './property.js';

type Explanation = Pick<Refutation, 'outputs' | 'agreed' | 'notes' | 'workings'> & { headline: string };
type Replay = Counterexample['replays'][number];

const MOST_RUNS_SHOWN = 8;

function undefinedNote(subject: Subject, location: Location, { outcome }: Replay, prefix: string): string[] {
  const { unknown, source } = location.read(outcome.state) as Concrete;
  if (unknown === 0n) return [];
  const culprit = describeSource(subject.program, source);
  const direct = location.leftUndefined(outcome.state).known !== 0n;
  return [
    `${prefix}${direct ? `${culprit} leaves ${location.name} undefined` : `${location.name} depends on what ${culprit} leaves undefined`}`,
  ];
}

function explainProperty({ subjects: [subject], ensure = [] }: Stated, counterexample: Counterexample): Explanation {
  const {
    differs,
    replays: [replay],
  } = counterexample;
  const { run, outcome } = replay;
  const failed = ensure.filter(({ text }) => differs.includes(text));
  const names = failed.flatMap((expression) => inputsOf(expression, subject));
  const written = placedIn(subject, run.start).filter(
    ({ buffer }) => buffer.access !== 'read' && names.some((name) => findBuffer(subject, name) === buffer),
  );
  const locations = [
    ...new Set(names.flatMap((name) => (findBuffer(subject, name) ? [] : (findLocation(subject, name) ?? [])))),
  ].filter((each) => !isArgument(subject, each));
  const { headline, workings, notes } = explainEnsure(subject, failed, counterexample);
  return {
    headline,
    outputs: [
      ...locations.map((location) => ({ location: location.name, values: [showLocation(location, outcome.state)] })),
      ...written.map((placed) => ({ location: placed.buffer.name, values: [showBuffer(placed, outcome.state)] })),
    ],
    workings,
    agreed: [],
    notes: [...notes, ...locations.flatMap((location) => undefinedNote(subject, location, replay, ''))],
  };
}

function notesOn(item: Compared, subjects: readonly Subject[], replays: Replay[]): string[] {
  const { rule, locations, obligations, mask } = item;
  return subjects.flatMap((subject, i) => {
    const [location, obligation, { run, outcome }] = [locations[i], obligations?.[i], replays[i]];
    const returned = constant(1, Number(outcome.ending.kind === 'return'));
    const kept = obligation?.holds(
      { start: run.start, end: outcome.state, returned },
      rule === 'restore' ? mask : undefined,
    );
    if (obligation && kept?.known !== 1n) return `${subject.name} ${obligation.breach}`;
    return rule === 'agree' && location ? undefinedNote(subject, location, replays[i], `in ${subject.name}, `) : [];
  });
}

/** Whether a write clears the upper half of a register is the commonest surprise. */
function upperHalfNote({ rule, name, locations: [location] }: Compared, replays: Replay[]): string[] {
  const { register, width } = location ?? {};
  const lower =
    register?.kind === 'gpr' && width === 64
      ? gpr(register.slot, 32).name
      : name.replace(/^ymm/, 'xmm').replace(/^zmm/, 'ymm');
  if (rule !== 'agree' || !location || lower === name) return [];
  const [a, b] = replays.map(({ outcome }) => location.read(outcome.state).low(location.width / 2));
  return a.eq(b).known === 1n ? [`on this input ${lower} agrees, and only the upper half of ${name} differs`] : [];
}

/** A group is named once, and as "other" when part of it differs. */
function agreedNames({ items, memory }: Comparison, differs: string[]): string[] {
  const spoilt = new Set(items.filter(({ name }) => differs.includes(name)).map(({ group }) => group));
  const names = items
    .filter(({ name }) => !differs.includes(name))
    .map(({ name, group }) => (group && spoilt.has(group) ? `other ${group}` : (group ?? name)));
  return [...new Set(names), ...(memory && !differs.includes('memory') ? ['memory'] : [])];
}

function bothSides([first, second]: readonly Subject[]): string {
  return `${first.name} and ${second.name}`;
}

function differingElements(
  buffers: Placed[],
  bytes: bigint[],
  states: Replay['outcome']['state'][],
): Explanation['outputs'] {
  const outputs = new Map<string, Explanation['outputs'][number]>();
  for (const byte of bytes) {
    const [holder, location] = [bufferAt(buffers, byte), elementName(buffers, byte)];
    if (outputs.size === MOST_RUNS_SHOWN) break;
    if (!holder || !location) continue;
    const { bytes: size, width, reading } = holder.buffer.element;
    const address = holder.address + indexOf(holder, byte) * BigInt(size);
    outputs.set(location, {
      location,
      values: states.map(({ memory }) => showBits(memory.read(address, width / 8), reading)),
    });
  }
  return [...outputs.values()];
}

/** What the sides of a contract did against their conventions, each as a sentence. */
function conventionBreaches({ subjects }: Stated, { replays }: Counterexample): string[] {
  return subjects.flatMap((subject, i) =>
    subject.buffers
      ? breachesOf(subject, replays[i].run, replays[i].outcome).map((breach) => `${whoIs(subject, subjects)} ${breach}`)
      : [],
  );
}

function explainEquivalence(
  subjects: readonly Subject[],
  comparison: Comparison,
  counterexample: Counterexample,
): Explanation {
  const { differs, replays, differingBytes } = counterexample;
  const states = replays.map(({ outcome }) => outcome.state);
  const items = comparison.items.filter(({ name }) => differs.includes(name));
  const registers = items
    .filter(({ locations }) => locations.some(Boolean))
    .map(({ name, locations }) => ({
      location: name,
      values: locations.map((location, i) =>
        location ? showLocation(location, states[i]) : { text: 'need not be kept' },
      ),
    }));
  const buffers = replays.map(({ run }, i) => placedIn(subjects[i], run.start));
  const memory = runsOf(differingBytes.filter((byte) => !bufferAt(buffers[0], byte)))
    .slice(0, MOST_RUNS_SHOWN)
    .map(({ start, end }) => ({
      location: `[${describeAddress(start, subjects[0].program.mode, replays[0].run.start.get(RSP).value)}]`,
      values: states.map((state) => showBits(state.memory.read(start, Number(end - start)), 'bytes')),
    }));
  const elements = differingElements(buffers[0], differingBytes, states);
  return {
    headline: `${bothSides(subjects)} differ in ${[...new Set([...differs.filter((name) => name !== 'memory' || elements.length === 0 || memory.length > 0), ...elements.slice(0, 1).map(({ location }) => location)])].join(', ')}`,
    outputs: [...registers, ...elements, ...memory],
    agreed: agreedNames(comparison, differs),
    notes: items.flatMap((item) => [...notesOn(item, subjects, replays), ...upperHalfNote(item, replays)]),
  };
}

function explainEndings(subjects: readonly Subject[], { replays, differs }: Counterexample): Explanation {
  const texts = replays.map(({ run, outcome: { ending } }, i) => {
    const endless =
      differs.includes('termination') && (ending.kind === 'out-of-steps' || ending.kind === 'out-of-time');
    return endless
      ? 'never ends'
      : describeEndingOf(ending, run, placedIn(subjects[i], run.start), whoIs(subjects[i], subjects));
  });
  const culprit = replays.findIndex(({ outcome }) => !finished(outcome.ending));
  const isNamed = subjects.length === 1 || replays[culprit].outcome.ending.kind === 'breach';
  const headline =
    subjects.length === 1 || subjects[0].buffers
      ? `${isNamed ? '' : `${subjects[culprit].name}: `}${texts[culprit]}`
      : `${bothSides(subjects)} end differently: ${texts.join(', against ')}`;
  return {
    headline,
    outputs: [{ location: 'ending', values: texts.map((text) => ({ text })) }],
    agreed: [],
    notes: [],
  };
}

function explanationOf(stated: Stated, counterexample: Counterexample): Explanation {
  const { subjects, comparison } = stated;
  const miscalled = explainCalls(subjects, counterexample);
  if (miscalled) return miscalled;
  if (!counterexample.replays.every(({ outcome }) => finished(outcome.ending)))
    return explainEndings(subjects, counterexample);
  const explanation = comparison
    ? explainEquivalence(subjects, comparison, counterexample)
    : explainProperty(stated, counterexample);
  const breaches = conventionBreaches(stated, counterexample);
  return breaches.length > 0 ? { ...explanation, headline: breaches.join(', and ') } : explanation;
}

/** Throws InputError when the counterexample shows up a mistake in the spec. */
export function refutationOf(original: Stated, counterexample: Counterexample, traces: boolean): Refutation {
  const { replays, differs } = counterexample;
  // The counterexample may have the code at other addresses.
  const subjects = original.subjects.map((subject, i) => ({ ...subject, program: replays[i].run.program }));
  const stated = { ...original, subjects };
  const { at } = subjects[subjects.length - 1];
  const { headline, ...explanation } = explanationOf(stated, counterexample);
  const { given, input } = describeWholeInput(stated, counterexample);
  const values = input.map(({ location, value }) => `${location} = ${inOneLine(value)}`);
  const when =
    values.length === 0
      ? 'when every input is zero'
      : `when ${values.slice(0, 4).join(', ')}${values.length > 4 ? ', ...' : ''}`;
  return {
    kind: 'refutation',
    at,
    message: replays.some(({ outcome }) => outcome.ending.kind === 'breach') ? headline : `${headline} ${when}`,
    sides: subjects.map(viewOf),
    given,
    input,
    differs,
    ...explanation,
    notes: [
      ...notesOnAnswers(subjects, counterexample),
      ...explanation.notes,
      ...placementNotes(original, counterexample),
    ],
    traces: traces ? replays.map(({ run }, i) => traceRun(run, placedIn(subjects[i], run.start))) : undefined,
  };
}
