// Explains a counterexample: what each side gave, what agreed, and why.
import type { Concrete } from '../../core/bits/concrete.js';
import type { Position } from '../../core/diagnostic.js';
import { gpr } from '../../core/registers.js';
import { namesIn, parseExpression } from '../../dsl/expression/index.js';
import type { Counterexample } from '../../prover/claim.js';
import { describeAddress, runsOf } from '../explain/changes.js';
import { describeEnding, describeSource, finished } from '../explain/ending.js';
import { inOneLine, showBits, showLocation } from '../explain/show.js';
import { traceRun } from '../explain/trace.js';
import type { Refutation } from '../results/results.js';
import type { Location } from '../side/location.js';
import { findLocation, isArgument } from '../side/names.js';
import { type Subject, viewOf } from '../side/subject.js';
import type { Stated } from './claims.js';
import { type Compared, type Comparison, restores } from './comparison.js';
import { describeInput } from './input.js';

type Explanation = Pick<Refutation, 'outputs' | 'agreed' | 'notes'>;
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

function explainProperty(subject: Subject, { differs, replays: [replay] }: Counterexample, at: Position): Explanation {
  const names = differs.flatMap((text) => namesIn(parseExpression({ text, at })));
  const locations = [...new Set(names.flatMap((name) => findLocation(subject, name) ?? []))].filter(
    (each) => !isArgument(subject, each),
  );
  return {
    outputs: locations.map((location) => ({
      location: location.name,
      values: [showLocation(location, replay.outcome.state)],
    })),
    agreed: [],
    notes: locations.flatMap((location) => undefinedNote(subject, location, replay, '')),
  };
}

function notesOn({ rule, locations, mask }: Compared, subjects: readonly Subject[], replays: Replay[]): string[] {
  return locations.flatMap((location, i) => {
    const [subject, replay] = [subjects[i], replays[i]];
    if (!location) return [];
    if (rule === 'agree') return undefinedNote(subject, location, replay, `in ${subject.name}, `);
    const restored = restores(location, mask, subject, { start: replay.run.start, end: replay.outcome.state });
    return restored.known === 1n
      ? []
      : `${subject.name} does not leave ${location.name} as its calling convention requires`;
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

function explainEquivalence(
  subjects: readonly Subject[],
  comparison: Comparison,
  counterexample: Counterexample,
): Explanation {
  const { differs, replays, differingBytes } = counterexample;
  const states = replays.map(({ outcome }) => outcome.state);
  const items = comparison.items.filter(({ name }) => differs.includes(name));
  const registers = items.map(({ name, locations }) => ({
    location: name,
    values: locations.map((location, i) =>
      location ? showLocation(location, states[i]) : { text: 'need not be kept' },
    ),
  }));
  const memory = runsOf(differingBytes)
    .slice(0, MOST_RUNS_SHOWN)
    .map(({ start, end }) => ({
      location: `[${describeAddress(start, subjects[0].program.mode)}]`,
      values: states.map((state) => showBits(state.memory.read(start, Number(end - start)), 'bytes')),
    }));
  return {
    outputs: [...registers, ...memory],
    agreed: agreedNames(comparison, differs),
    notes: items.flatMap((item) => [...notesOn(item, subjects, replays), ...upperHalfNote(item, replays)]),
  };
}

function explainEndings(subjects: readonly Subject[], { replays, differs }: Counterexample): Explanation {
  const values = replays.map(({ outcome: { ending } }, i) => {
    const endless =
      differs.includes('termination') && (ending.kind === 'out-of-steps' || ending.kind === 'out-of-time');
    return { text: endless ? 'never ends' : describeEnding(ending, subjects[i].program) };
  });
  return { outputs: [{ location: 'ending', values }], agreed: [], notes: [] };
}

function headline(
  { subjects }: Stated,
  { differs }: Counterexample,
  { outputs }: Explanation,
  endedWell: boolean,
): string {
  const [first] = outputs;
  if (subjects.length === 1)
    return endedWell ? `${differs.map((text) => `"${text}"`).join(' and ')} does not hold` : first.values[0].text;
  const sides = `${subjects[0].name} and ${subjects[1].name}`;
  if (!endedWell) return `${sides} end differently: ${first.values.map(({ text }) => text).join(', against ')}`;
  return `${sides} differ in ${differs.join(', ')}`;
}

export function refutationOf(stated: Stated, counterexample: Counterexample, traces: boolean): Refutation {
  const { subjects, comparison } = stated;
  const { replays, differs } = counterexample;
  const { at } = subjects[subjects.length - 1];
  const endedWell = replays.every(({ outcome }) => finished(outcome.ending));
  let explanation = explainEndings(subjects, counterexample);
  if (endedWell) {
    explanation = comparison
      ? explainEquivalence(subjects, comparison, counterexample)
      : explainProperty(subjects[0], counterexample, at);
  }
  const { given, input } = describeInput(stated, counterexample);
  const values = input.map(({ location, value }) => `${location} = ${inOneLine(value)}`);
  const when =
    values.length === 0
      ? 'when every input is zero'
      : `when ${values.slice(0, 4).join(', ')}${values.length > 4 ? ', ...' : ''}`;
  return {
    kind: 'refutation',
    at,
    message: `${headline(stated, counterexample, explanation, endedWell)} ${when}`,
    sides: subjects.map(viewOf),
    given,
    input,
    differs,
    ...explanation,
    traces: traces ? replays.map(({ run }) => traceRun(run)) : undefined,
  };
}
