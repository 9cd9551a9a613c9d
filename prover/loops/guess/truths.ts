// Guesses how the truth of `all` or `any`, so far, follows from the code's registers.

import type { Bits } from '../../../core/bits/bits.js';
import { anyOf } from '../../../core/bits/combine.js';
import { type Relation, reductionsOf, type Source, tellingRuns } from './relations.js';

type Test = (value: Bits, limit: Bits) => Bits;

const TESTS: readonly Test[] = [
  (value, limit) => value.eq(limit),
  (value, limit) => value.ne(limit),
  (value, limit) => value.sle(limit),
  (value, limit) => value.sge(limit),
  (value, limit) => value.ule(limit),
  (value, limit) => value.uge(limit),
];

/** The widths that elements may have, the likeliest first. */
function widthsOf(sources: readonly Source[]): Set<number> {
  return new Set([...sources.flatMap(({ isVector, width, lane }) => (isVector ? lane || [] : width)), 32, 64, 16, 8]);
}

/** A minimum or a maximum is made of elements, so one that equals the limit shows that such an element has been seen. */
function causeFor(target: Source, sources: readonly Source[], limits: readonly Source[]): Relation | undefined {
  const runs = tellingRuns(target);
  for (const width of widthsOf(sources)) {
    for (const limit of limits) {
      const causes = sources
        .filter((source) => source.width >= width)
        .map(
          (source): Relation =>
            (get) => {
              const lanes = source.isVector ? get(source).lanes(width) : [get(source).low(width)];
              return anyOf(lanes.map((lane) => lane.eq(get(limit).low(width))));
            },
        )
        .filter((cause) => {
          const caused = runs.filter((run) => cause(({ samples }) => samples[run]).known === 1n);
          return caused.length > 0 && caused.every((run) => target.samples[run].known === 1n);
        });
      if (causes.length > 0) return (get) => anyOf(causes.map((cause) => cause(get)));
    }
  }
  return undefined;
}

/** A constant; or at least true when a value equals a limit; or a comparison of a reduction with zero or a limit. */
export function truthFor(
  target: Source,
  sources: readonly Source[],
  limits: readonly Source[],
  began: Bits,
): { relation?: Relation; cause?: Relation } {
  const [first] = target.samples;
  if (target.samples.every(({ known }) => known === first.known)) return { relation: () => first };
  const runs = tellingRuns(target);
  const cause = began.known === 0n ? causeFor(target, sources, limits) : undefined;
  for (const width of widthsOf(sources)) {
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
        if (test && !(cause && limit)) return { relation: (get) => test(relation(get), limitIn(get)) };
      }
    }
  }
  // The runs pay no heed to the quantifiers of `assume`, which may be what keeps it as it began.
  return cause ? { cause } : { relation: () => began };
}
