// Explains the calls to outside functions in a counterexample.
import type { Concrete } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { type Diagnostic, InputError } from '../../core/diagnostic.js';
import type { CallMade } from '../../prover/calls/replay.js';
import type { Counterexample } from '../../prover/claim.js';
import { runsOf } from '../explain/changes.js';
import { showBits } from '../explain/show.js';
import type { Refutation } from '../results/results.js';
import type { Subject } from '../side/subject.js';
import type { Callees } from './externals.js';

const MOST_SHOWN = 6;

function showNumber({ value, unknown, width }: Concrete, signed?: boolean): string {
  if (unknown !== 0n) return 'undefined';
  const number = signed ? BigInt.asIntN(width, value) : value;
  return number > -0x10000n && number < 0x10000n ? String(number) : hex(number);
}

function showCall(call: CallMade | undefined): string {
  if (!call) return 'no call';
  const { callee, values } = call;
  const args = callee.args.map(({ signed }, i) =>
    values[i].inFrame ? 'an address in the frame' : showNumber(values[i].bits as Concrete, signed),
  );
  return `${callee.name.replace(/\(.*/, '')}(${args.join(', ')})`;
}

function nameOf(address: bigint, { program }: Subject): string {
  const global = program.globals.find(({ start, end }) => address >= start && address < end);
  return global ? `${global.name}${address > global.start ? `+${address - global.start}` : ''}` : hex(address);
}

/** What each call gave back, which is as much a part of the input as the registers are. */
export function notesOnAnswers([subject]: readonly Subject[], { calls }: Counterexample): string[] {
  const { made = [], parting } = calls ?? {};
  const answered = (made[0] ?? []).slice(0, Math.min(parting?.index ?? Infinity, MOST_SHOWN));
  return answered.flatMap((call, index) => {
    const { answer, callee } = call;
    if (!callee.returns) return [];
    const { width } = callee.returns;
    const stores = runsOf([...answer.memory.keys()].sort((a, b) => Number(a - b)))
      .slice(0, MOST_SHOWN)
      .map(({ start, end }) => {
        const bytes = Array.from(
          { length: Number(end - start) },
          (_, at) => answer.memory.get(start + BigInt(at)) ?? 0,
        );
        return `sets [${nameOf(start, subject)}] to ${bytes.map((byte) => byte.toString(16).padStart(2, '0')).join(' ')}`;
      });
    const effects = [
      ...(width > 0 ? [`returns ${hex(BigInt.asUintN(width, answer.result))}`] : []),
      ...stores,
      ...(answer.frames[0] ? ['writes to the frame'] : []),
    ];
    return effects.length > 0 ? `call ${index + 1}, ${showCall(call)}, ${effects.join(', and ')}` : [];
  });
}

/** Present when the calls themselves are what breaks the claim. */
export function explainCalls(
  subjects: readonly Subject[],
  { calls, differs }: Counterexample,
): (Pick<Refutation, 'outputs' | 'agreed' | 'notes'> & { headline: string }) | undefined {
  if (!calls || !differs.includes('calls')) return undefined;
  const { made, parting } = calls;
  if (subjects.length === 1) {
    const text = showCall(made[0].at(-1));
    return {
      headline: `the code does not return: it calls ${text}`,
      outputs: [{ location: 'ending', values: [{ text }] }],
      agreed: [],
      notes: [],
    };
  }
  const { index = 0, what = 'callee', bytes = [] } = parting ?? {};
  const here = made.map((each) => each[index]);
  const areOverloads = what === 'callee' && showCall(here[0]) === showCall(here[1]);
  const [first, second] = here.map((call) => (areOverloads ? call.callee.name : showCall(call)));
  const memory = runsOf(bytes.toSorted((a, b) => Number(a - b)))
    .slice(0, MOST_SHOWN)
    .map(({ start, end }) => ({
      location: `[${nameOf(start, subjects[0])}]`,
      values: here.map(({ state }) => showBits(state.memory.read(start, Number(end - start)), 'bytes')),
    }));
  const how = first === second ? `${what} differs at ${first}` : `${first}, against ${second}`;
  return {
    headline: `${subjects[0].name} and ${subjects[1].name} differ in call ${index + 1}: ${how}`,
    outputs: [{ location: `call ${index + 1}`, values: [{ text: first }, { text: second }] }, ...memory],
    agreed: index > 0 ? ['the calls before it'] : [],
    notes: [],
  };
}

/** For a proof that has reached a function which nothing defines. */
export function whyNotCallable(
  { program, callees, at }: Subject & { callees?: Callees },
  address: bigint,
): Diagnostic | undefined {
  const [name, reason] = [program.externals.get(address), callees?.get(address)];
  if (typeof reason !== 'string') return undefined;
  const message = `the code reaches "${name}", which nothing defines, and ${reason}`;
  const hint = `define it in the code, or give its prototype, as in "externals: [int ${name?.replace(/\(.*/, '').replace(/.*::/, '')}(int)]"`;
  return new InputError('undefined-symbol', message, at, hint).diagnostic;
}
