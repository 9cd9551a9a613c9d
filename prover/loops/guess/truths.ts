// Guesses how the truth of `all` or `any`, so far, follows from the code's registers.
import type { Bits } from '../../../core/bits/bits.js';
import { type Relation, reductionsOf, type Source, tellingRuns } from './relations.js';

type Test = (value: Bits, limit: Bits) => Bits;

const equal: Test = (value, limit) => value.eq(limit);
const TESTS: readonly Test[] = [
  equal,
  (value, limit) => value.ne(limit),
  (value, limit) => value.sle(limit),
  (value, limit) => value.sge(limit),
  (value, limit) => value.ule(limit),
  (value, limit) => value.uge(limit),
];

/** A constant; or a comparison of a reduction with zero or a limit; or else at least true when they are equal. */
export function truthFor(
  target: Source,
  sources: readonly Source[],
  limits: readonly Source[],
  began: Bits,
): { relation?: Relation; cause?: Relation } {
  const [first] = target.samples;
  if (target.samples.every(({ known }) => known === first.known)) return { relation: () => first };
  const runs = tellingRuns(target);
  let cause: Relation | undefined;
  for (const width of new Set([...sources.flatMap((each) => (each.isVector ? [] : each.width)), 32, 64, 16, 8])) {
    for (const { relation, inRun } of reductionsOf(sources, width, true)) {
      for (const limit of [undefined, ...limits]) {
        const limitIn = (get: (source: Source) => Bits): Bits =>
          limit ? get(limit).low(width) : first.lift(width, 0n);
        const inOne = (test: Test, run: number): bigint | undefined =>
          test(
            inRun(run),
            limitIn(({ samples }) => samples[run]),
          ).known;
        const test = TESTS.find((each) => runs.every((run) => inOne(each, run) === target.samples[run].known));
        if (test) return { relation: (get) => test(relation(get), limitIn(get)) };
        if (cause || !limit || runs.some((run) => inOne(equal, run) === 1n && target.samples[run].known === 0n))
          continue;
        if (runs.some((run) => inOne(equal, run) === 1n)) cause = (get): Bits => equal(relation(get), limitIn(get));
      }
    }
  }
  // The runs pay no heed to the quantifiers of `assume`, which may be what keeps it as it began.
  return cause ? { cause } : { relation: () => began };
}
