// Which words have to be at their limits for a claim to break.
import { greatest, least } from '../../../terms/facts.js';
import { type Atom, rangeOf, UNIT } from '../../forms.js';
import { magnitude } from '../../integers/polynomial.js';
import type { Case } from '../case.js';
import { quotientsIn } from '../directions.js';
import { CARRY_SPAN, type Division } from '../numbers.js';
import { spanOf, type Value, within } from '../value.js';

/** A word is a target if it has to be in one part of its range out of this many. */
const RARITY = 8n;

/** Narrow ranges for inputs and remainders. */
export type Targets = Map<Atom, { min: bigint; max: bigint }>;

/** Values with ranges, each list of which may break the claim. */
function eventsIn({ numbers, rest, ways }: Case): Value[][] {
  const carries = quotientsIn(numbers, rest ?? new Map()).filter((atom) => spanOf(atom) <= CARRY_SPAN);
  const quotients = carries.map((atom) => (numbers.divisions.get(atom) as Division).quotient);
  return [
    ...quotients.flatMap((quotient) => [quotient.min, quotient.max].map((end) => [within(quotient, end, end)])),
    ...ways.filter((way) => way.every(({ nonzero }) => !nonzero)).map((way) => way.map(({ value }) => value)),
  ];
}

/** A value that is near one end of what its size allows leaves little room to each heavy atom in it. */
function squeeze({ size, scale, min, max }: Value, targets: Targets): void {
  const [low, high] = rangeOf(size);
  const isHigh = high - min * scale < max * scale - low;
  const slack = greatest(isHigh ? high - min * scale : max * scale - low, 0n);
  for (const [atom, weight] of size) {
    const room = slack / magnitude(weight);
    if (atom === UNIT || spanOf(atom) <= RARITY || room * RARITY > spanOf(atom)) continue;
    const isAtMax = isHigh === weight > 0n;
    if (atom.factors.length === 0) {
      targets.set(atom, isAtMax ? { min: atom.max - room, max: atom.max } : { min: atom.min, max: atom.min + room });
    }
    for (const factor of isAtMax ? atom.factors : []) {
      const min = factor.max - (room * factor.max) / atom.max;
      targets.set(factor, { min: least(min, factor.max), max: factor.max });
    }
  }
}

export function targetsIn(current: Case): Targets[] {
  const { premises, divisions } = current.numbers;
  return eventsIn(current).flatMap((event) => {
    const targets: Targets = new Map();
    for (const value of event) squeeze(value, targets);
    if (targets.size === 0 || event.reduce((all, value) => all.with(value), premises).point() === 'none') return [];
    // A word that a carry has passed through follows from the word that it was.
    const follows = (atom: Atom): boolean => {
      const { size, scale } = divisions.get(atom)?.dividend ?? {};
      return [...targets.keys()].some((other) => magnitude(size?.get(other) ?? 0n) === scale);
    };
    return [new Map([...targets].filter(([atom]) => !follows(atom)))];
  });
}
