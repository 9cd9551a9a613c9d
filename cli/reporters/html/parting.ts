// Finds, in a trace, the instructions that produced the values on which a failure turns.
import { REGISTERS } from '../../../core/registers.js';
import type { ExampleFailure, Refutation, Trace, TraceStep } from '../../../runner/results/results.js';

/** A trace names whole registers, so `al` and `rax` have to count as one place. */
function placeOf(location: string): string {
  const register = REGISTERS.get(location.replace(/(?<=\w)\[\d+\]$/, ''));
  return register && 'slot' in register ? register.slot.name : location;
}

function placesOf({ location, values }: Refutation['outputs'][number]): string[] {
  if (location !== 'return') return [placeOf(location)];
  return values.some(({ reading = '' }) => /\.|inf|nan/.test(reading)) ? ['st0', 'ymm0'] : ['rax'];
}

export interface Parting {
  /** By step, counted from 0: the locations to which it gave their last value. */
  steps: Map<number, string[]>;
  /** The locations that the run never changed. */
  untouched: string[];
}

function gather(found: [location: string, step: number][]): Parting {
  const parting: Parting = { steps: new Map(), untouched: [] };
  for (const [location, step] of found) {
    if (step < 0) parting.untouched.push(location);
    else parting.steps.set(step, [...(parting.steps.get(step) ?? []), location]);
  }
  return parting;
}

type Change = TraceStep['changes'][number];

function lastToChange({ steps }: Trace, matches: (change: Change) => boolean): number {
  return steps.findLastIndex(({ changes }) => changes.some(matches));
}

/** Whether a store reaches the byte at a location such as `[0x2000]` or `[rsp-8]`. */
function covers({ location, size }: Change, byte: string): boolean {
  if (size === undefined || !location.startsWith('[')) return false;
  const parse = (text: string): string[] => /^\[([er]sp)?\+?(.*)\]$/.exec(text)?.slice(1) ?? [];
  const [[base, start], [otherBase, address]] = [parse(location), parse(byte)];
  const distance = BigInt(address) - BigInt(start);
  return base === otherBase && distance >= 0n && distance < size;
}

/** Whether a store reaches an element such as `dst[3]`, or anywhere in `dst`. */
function coversElement({ location, elements }: Change, element: string): boolean {
  const [[name, first], [otherName, index]] = [location, element].map((text) => text.split(/[[\]]/));
  const distance = index === undefined ? 0 : Number(index) - Number(first);
  return elements !== undefined && name === otherName && distance >= 0 && distance < elements;
}

export function partingOf(failure: Refutation | ExampleFailure, trace: Trace): Parting {
  const last = trace.steps.length - 1;
  if (failure.kind === 'refutation' && failure.leak)
    return gather(failure.leak.step <= last ? [['where the runs part', failure.leak.step]] : []);
  if (trace.truncated) return gather([]);
  if (failure.kind === 'example') {
    if (failure.mismatches.length === 0) return gather([['the ending', last]]);
    const stepOf = (address?: string): number => trace.steps.findLastIndex((step) => step.address === address);
    return gather(failure.mismatches.map(({ location, writtenBy }) => [location, stepOf(writtenBy?.address)]));
  }
  return gather(
    failure.outputs.map((output): [string, number] => {
      const { location } = output;
      if (location === 'ending') return ['the ending', last];
      if (location.startsWith('[')) return [location, lastToChange(trace, (change) => covers(change, location))];
      const steps = placesOf(output).map((place) =>
        lastToChange(trace, (change) => coversElement(change, location) || placeOf(change.location) === place),
      );
      return [location, steps.find((step) => step >= 0) ?? -1];
    }),
  );
}
