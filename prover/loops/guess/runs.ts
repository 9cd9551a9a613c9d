// Made-up runs, from which relations between data are guessed. They pay no heed to branches on counters.

import type { Random } from '../../../core/random.js';
import type { Attempt } from '../../attempt.js';
import { Sample } from '../../symbolic/sample.js';
import { postOrder, type Term } from '../../terms/index.js';
import type { Setting } from '../setting.js';

type Fill = (random: Random, width: number) => bigint;

/** Between them they tell a sum from an or, keep an or and an and from filling up, and make elements equal. */
const FILLS: readonly Fill[] = [
  (random) => BigInt(random.below(2)),
  (random, width) => (random.below(8) === 0 ? 1n << BigInt(random.below(width)) : 0n),
  (random, width) => (random.below(8) === 0 ? ~(1n << BigInt(random.below(width))) : -1n),
  (random) => (random.below(4) === 0 ? 0n : 7n),
  (random, width) => random.skewed(width),
  (random, width) => random.uniform(width) | 1n,
  (random, width) => random.uniform(width) | (1n << BigInt(width - 1)),
  (random, width) => random.uniform(width),
];

/** With the most random fills, the result is taken to be above or below every element, at any width. */
const LIMIT_BYTES = [0x7fn, 0x80n, 0xffn];

export interface Hints {
  sought: readonly bigint[];
  /** The variables for what the code ends with, which a quantifier may compare elements with. */
  finals: readonly Term[];
}

/** What a run has settled so far: its inputs, and the variables of the place that it is at. */
export interface Past {
  inputs: Sample;
  fill(width: number): bigint;
  /** For a last step, since a maximum that has been found would seldom change again. */
  anything(width: number): bigint;
  variables: ReadonlyMap<Term, () => bigint>;
}

/** The numbers that a formula tests for, which a random element would seldom be. */
export function soughtIn({ world }: Attempt, formula: Term): bigint[] {
  const tests = postOrder([formula]).filter(({ op, args }) => op === 'eq' && args[0].width >= 8 && args[1].known);
  const isElement = (term: Term): boolean => world.unknowns.meanings.has(term) || term.args.some(isElement);
  const sought = tests.filter(({ args: [value] }) => value.depth <= 3 && isElement(value));
  return [...new Set(sought.map(({ args }) => args[1].known as bigint))];
}

export function firstPasts({ world }: Setting, random: Random, { sought, finals }: Hints): Past[] {
  const seeking: Fill = (_, width) =>
    random.below(3) === 0 ? random.uniform(width) : sought[random.below(sought.length)];
  return [...FILLS, ...(sought.length > 0 ? [seeking] : [])].map((each, index) => {
    const fill = (width: number): bigint => each(random, width);
    const limit = LIMIT_BYTES[FILLS.length - 1 - index];
    const inputs = new Sample(world.unknowns, (variable) => {
      if (limit && finals.includes(variable)) return BigInt.asUintN(variable.width, limit * 0x0101_0101_0101_0101n);
      return world.anchors.variables.has(variable) ? 0n : fill(variable.width);
    });
    return { inputs, fill, anything: (width) => random.uniform(width), variables: new Map() };
  });
}

/** The run's next step. */
export function continued(setting: Setting, { inputs, fill, variables }: Past): Sample {
  return new Sample(
    setting.world.unknowns,
    (variable) =>
      variables.get(variable)?.() ?? (setting.isFixed(variable) ? inputs.value(variable) : fill(variable.width)),
  );
}
