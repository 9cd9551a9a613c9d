// Sets of integers, as intervals that are in order, apart, and include their ends.
import { greatest, least } from '../terms/facts.js';
import { ceilingDivide, type Form, floorDivide } from './form.js';

export type Interval = readonly [low: bigint, high: bigint];
export type Intervals = readonly Interval[];

/** That a form, which is its own primitive, has one of these values. */
export interface Literal {
  readonly form: Form;
  readonly values: Intervals;
}

export function union(...sets: Intervals[]): Intervals {
  const result: [bigint, bigint][] = [];
  for (const [low, high] of sets.flat().sort(([a], [b]) => (a < b ? -1 : 1))) {
    const last = result.at(-1);
    if (low > high) continue;
    if (last && low <= last[1] + 1n) last[1] = greatest(last[1], high);
    else result.push([low, high]);
  }
  return result;
}

export function intersection(a: Intervals, b: Intervals): Intervals {
  return a.flatMap(([aLow, aHigh]) =>
    b.map(([low, high]): Interval => [greatest(aLow, low), least(aHigh, high)]).filter(([low, high]) => low <= high),
  );
}

export function isSubset(a: Intervals, b: Intervals): boolean {
  return a.every(([low, high]) => b.some(([first, last]) => first <= low && high <= last));
}

export function hullOf(set: Intervals): Interval {
  return [set[0][0], set[set.length - 1][1]];
}

export function sizeOf(set: Intervals): bigint {
  return set.reduce((size, [low, high]) => size + high - low + 1n, 0n);
}

export function negated({ form, values }: Literal): Literal {
  const [low, high] = form.extremes;
  const starts = [low, ...values.map(([, last]) => last + 1n)];
  return { form, values: union(starts.map((start, i) => [start, i < values.length ? values[i][0] - 1n : high])) };
}

/** That any form has one of these values. */
export function literalOf(form: Form, values: Intervals): Literal {
  const { unit, scale } = form.primitive;
  const [sign, size] = scale < 0n ? [-1n, -scale] : [1n, scale];
  const scaled = values.map((ends): Interval => {
    const [low, high] = (sign < 0n ? ends.toReversed() : ends).map((end) => sign * (end - form.constant));
    return [ceilingDivide(low, size), floorDivide(high, size)];
  });
  return { form: unit, values: intersection(union(scaled), [unit.extremes]) };
}

export function atLeastZero(form: Form): Literal {
  return literalOf(form, [[0n, form.extremes[1]]]);
}
