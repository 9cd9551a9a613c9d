// Explains a leak: the two inputs, the instruction at which their runs part, and what each shows there.
import type { Concrete } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { disassemble } from '../../core/disassemble.js';
import { contains, lineAt, type Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { Run } from '../../emulator/run.js';
import type { Counterexample } from '../../prover/claim.js';
import type { Observation } from '../../prover/secrets/observe.js';
import type { Leak, Parting } from '../../prover/secrets/secrets.js';
import { addressOfElement, elementName, placedIn } from '../buffers/placed.js';
import { elementsIn, elementText } from '../buffers/show.js';
import { describeAddress } from '../explain/changes.js';
import { instructionAt } from '../explain/ending.js';
import { inOneLine, showBits } from '../explain/show.js';
import { traceRun } from '../explain/trace.js';
import type { CodeLine, LeakKind, Refutation, Shown } from '../results/results.js';
import { codeLine, type Subject, viewOf } from '../side/subject.js';
import { describeWholeInput } from './buffer-input.js';
import type { Stated } from './claims.js';
import { placementNotes } from './placement.js';

const MOST_NAMED = 3;
const LONGEST_SHOWN_WHOLE = 4;
const KINDS: Record<Observation['kind'], LeakKind> = {
  jump: 'branch',
  read: 'address',
  write: 'address',
  prefetch: 'address',
  operand: 'operand',
  fault: 'fault',
};
const SUBJECTS: Record<LeakKind, string> = {
  branch: 'a branch',
  address: 'an address',
  operand: 'an operand of a division or square root',
  fault: 'a fault',
};
const NOTHING: Record<LeakKind, string> = {
  branch: 'does not jump',
  address: 'touches nothing more',
  operand: 'none',
  fault: 'does not fault',
};

/** By run: the first thing in which they differ, or that is undefined. One run may have nothing to match it. */
function firstDifference({ shown }: Parting): (Observation | undefined)[] {
  const key = (each: Observation | undefined): string => `${each?.kind} ${each?.when.known} ${each?.value?.known}`;
  const isUndefined = ({ when, value = when }: Observation): boolean =>
    when.known === undefined || value.known === undefined;
  const places = Array.from({ length: Math.max(...shown.map(({ length }) => length)) }, (_, i) =>
    shown.map((all) => all.at(i)),
  );
  return places.find(([a, b]) => key(a) !== key(b) || (a && isUndefined(a))) ?? [];
}

function nameOfPlace(subject: Subject, { program, start }: Run, address: bigint): string {
  const element = elementName(placedIn(subject, start), address);
  if (element) return element;
  const isOwn = program.segments.some((each) =>
    contains({ start: each.address, end: each.address + BigInt(each.bytes.length) }, address),
  );
  const [label] = [...program.symbols].filter(([, at]) => isOwn && at <= address).sort(([, a], [, b]) => Number(b - a));
  if (!label) return `[${describeAddress(address, program.mode, start.get(RSP).value)}]`;
  return `[${label[0]}${address > label[1] ? `+${address - label[1]}` : ''}]`;
}

function show(observation: Observation | undefined, kind: LeakKind, subject: Subject, run: Run): Shown {
  if (!observation) return { text: NOTHING[kind] };
  const { when, value = when } = observation;
  if (when.known === undefined || value.known === undefined) return { text: 'undefined' };
  if (observation.kind === 'operand') return showBits(value as Concrete, 'unsigned');
  if (observation.kind === 'fault') return { text: observation.fault ? `raises #${observation.fault}` : 'stops' };
  if (observation.kind === 'jump') {
    const line = lineAt(run.program, value.known);
    return { text: `jumps to ${line && !run.program.compiled ? `"${line.text.trim()}"` : hex(value.known)}` };
  }
  const verb = { read: 'reads', write: 'writes', prefetch: 'prefetches' }[observation.kind];
  return { text: `${verb} ${nameOfPlace(subject, run, value.known)}` };
}

/** An instruction in a runtime helper has no line, and takes that of the call which led to it. */
function locate({ program, start }: Run, { address, calledFrom }: Parting, { at }: Subject): [CodeLine, string] {
  const own = lineAt(program, address);
  if (own) return [codeLine(own), instructionAt(program, address)];
  const caller = calledFrom.map((each) => lineAt(program, each)).find(Boolean);
  const { text } = disassemble(start.memory.readBytes(address, 15), address, program.mode);
  const where = `"${text}" in ${functionAt(program, address)}${caller ? `, called at line ${caller.at.line}` : ''}`;
  return [{ address: hex(address), text, at: caller?.at ?? at }, where];
}

function functionAt({ symbols }: Program, address: bigint): string {
  const before = [...symbols].filter(([, at]) => at <= address).sort(([, a], [, b]) => Number(b - a));
  return before.find(([name]) => !name.includes('.'))?.[0] ?? 'a helper';
}

/** An example repeats a leak if it comes to the same instruction after as many steps. */
function upToParting({ replays: [replay], ...rest }: Counterexample, { step, address }: Parting): Counterexample {
  const outcome = { ...replay.outcome, ending: { kind: 'out-of-steps', address } as const };
  return { ...rest, replays: [{ ...replay, run: { ...replay.run, steps: step }, outcome }] };
}

function notesOn({ subjects: [subject], secrets = [] }: Stated, kind: LeakKind, { isUndefined }: Parting): string[] {
  if (isUndefined) return ['a CPU may compute an undefined value from anything, a secret too'];
  const strings = secrets
    .flatMap((each) => ('buffer' in each ? (subject.buffers?.[each.buffer] ?? []) : []))
    .filter(({ count }) => count === 'string');
  const pointers = secrets.flatMap((each) =>
    'location' in each && each.location.target.kind === 'typed' && each.location.target.type.kind === 'pointer'
      ? each.location
      : [],
  );
  return [
    ...strings.map(({ name }) => `where ${name} ends is part of its secret; if its length is public, give it a count`),
    ...(kind === 'address' ? pointers : []).map(
      ({ name }) => `the secret is the pointer ${name} itself; declare it in buffers to mean what it points to`,
    ),
  ];
}

/** For each secret buffer: the first element in which the runs differ, since a long one is not shown whole. */
function differingElements(
  { subjects: [subject], secrets = [] }: Stated,
  runs: Run[],
): { location: string; values: Shown[] }[] {
  const placed = runs.map(({ start }) => placedIn(subject, start));
  return secrets.flatMap((secret) => {
    if (!('buffer' in secret)) return [];
    const [ours, theirs] = runs.map(({ start }, i) => elementsIn(placed[i][secret.buffer], start));
    const index = ours.findIndex((element, i) => theirs[i] && element.value !== theirs[i].value);
    if (index < 0 || Math.max(ours.length, theirs.length) <= LONGEST_SHOWN_WHOLE) return [];
    const { buffer } = placed[0][secret.buffer];
    const location = elementName(
      [placed[0][secret.buffer]],
      addressOfElement(placed[0][secret.buffer], index),
    ) as string;
    return { location, values: [ours, theirs].map((all) => ({ text: elementText(all[index], buffer.element) })) };
  });
}

export function leakRefutation(original: Stated, leak: Leak, traces: boolean): Refutation {
  const { parting } = leak;
  const runs = [leak, leak.second].map(({ replays }) => replays[0].run);
  // The counterexample may have the code at other addresses.
  const subject = { ...original.subjects[0], program: runs[0].program };
  const stated = { ...original, subjects: [subject] };
  const elements = differingElements(stated, runs);
  const [first, second] = [leak, leak.second].map((each, run) => {
    const { given, input } = describeWholeInput(stated, upToParting(each, parting));
    return { given, input: [...input, ...elements.map(({ location, values }) => ({ location, value: values[run] }))] };
  });
  const observations = firstDifference(parting);
  const kind = KINDS[observations.find(Boolean)?.kind ?? 'jump'];
  const [instruction, where] = locate(runs[0], parting, subject);
  const changes = first.input.flatMap(({ location, value }) => {
    const other = second.input.find((each) => each.location === location)?.value;
    const isLong = elements.some((each) => each.location.startsWith(`${location}[`));
    return other && other.text !== value.text && !isLong
      ? `${location} = ${inOneLine(value)} against ${inOneLine(other)}`
      : [];
  });
  const when =
    changes.length > 0
      ? `: ${changes.slice(0, MOST_NAMED).join(', ')}${changes.length > MOST_NAMED ? ', ...' : ''}`
      : '';
  return {
    kind: 'refutation',
    at: subject.at,
    message: `${SUBJECTS[kind]} depends on ${parting.isUndefined ? 'an undefined value' : 'a secret'} at ${where}${when}`,
    sides: [viewOf(subject)],
    ...first,
    differs: leak.differs,
    outputs: [],
    agreed: [],
    leak: {
      kind,
      instruction,
      step: parting.step,
      shown: runs.map((run, i) => show(observations[i], kind, subject, run)),
      second,
    },
    notes: [...notesOn(stated, kind, parting), ...placementNotes(original, leak)],
    traces: traces ? runs.map((run) => traceRun(run, placedIn(subject, run.start))) : undefined,
  };
}
