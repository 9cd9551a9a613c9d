// Looks for an input on which a carry that would not cancel is set, however rare that is. With all but a few inputs
// fixed, the products are linear in the rest. All of this is guessing: an input counts only once it has been evaluated.
import { bitLength, maskOf } from '../../../core/bits/operations.js';
import { Random } from '../../../core/random.js';
import { evaluator, type Model, postOrder, substitute, type Term, variablesOf } from '../../terms/index.js';
import type { Effort } from '../effort.js';
import { type Atom, UNIT } from '../forms.js';
import { Case, type Question } from './case.js';
import { quotientsIn } from './directions.js';
import { CARRY_SPAN, type Division, type Numbers } from './numbers.js';
import type { Premises } from './premises.js';
import { atomsWithin } from './rare-values.js';
import { spanOf, unknown, type Value } from './value.js';

const ROUNDS = 96;
const ROUND_EFFORT = 600_000;
const REDRAWS = 64;
const MAX_BOUND_DEPTH = 16;
const EVENTS_PER_ROUND = 3;
const SHOTS = 4;
const PATIENCE = 2000;
/** How many words are checked for what an event does to their ranges. */
const MAX_WORDS = 16;
/** An event is rare if it needs a word in one part of its range out of this many. */
const RARITY = 8n;

/** The premises of the case, each time with one thing more that would break the claim. */
function eventsIn({ numbers, rest, ways }: Case): Premises[] {
  const { premises, divisions } = numbers;
  const carries = quotientsIn(numbers, rest ?? new Map()).filter((atom) => spanOf(atom) <= CARRY_SPAN);
  const bounds = ways.filter((way) => way.every(({ nonzero }) => !nonzero));
  return [
    ...carries.flatMap((atom) =>
      [atom.min, atom.max].map((end) => premises.with((divisions.get(atom) as Division).quotient, end, end)),
    ),
    ...bounds.map((way) => way.reduce((all, { value }) => all.with(value), premises)),
  ].filter((event) => event.point() !== 'none');
}

/** The words and inputs to which an event leaves only a narrow range. */
function squeezedBy(numbers: Numbers, event: Premises): Value[] {
  const atoms = new Set(event.rows.toReversed().flatMap(({ size }) => [...size.keys()].sort((a, b) => b.id - a.id)));
  const words = [...atoms].filter((atom) => atom !== UNIT && atom.factors.length === 0 && spanOf(atom) > RARITY);
  const inside = (atom: Atom): Value => event.narrowed(numbers.divisions.get(atom)?.remainder ?? unknown(atom));
  return words
    .slice(0, MAX_WORDS)
    .flatMap((atom) => [inside(atom)].filter((value) => spanOf(value) * RARITY <= spanOf(atom)));
}

/** Some variables of which no two are multiplied together. Those that are used last disturb the fewest words. */
function freeVariables(order: readonly Term[], count: number, random: Random, isLatest: boolean): Set<Term> {
  const pairs = order.filter(({ op, depth }) => op === 'mul' && depth <= 4).map((product) => variablesOf([product]));
  const used = new Set([...pairs.flat(), ...order.filter(({ op }) => op === 'variable')]);
  const ranked = Array.from(used, (variable, index) => ({ variable, rank: isLatest ? -index : random.word() }));
  const free = new Set<Term>();
  for (const { variable } of ranked.sort((a, b) => a.rank - b.rank)) {
    const clashes = pairs.some((pair) => pair.includes(variable) && pair.some((other) => free.has(other)));
    if (!clashes && free.size < count) free.add(variable);
  }
  return free;
}

/** For a question that is linear in its variables. */
function shoot(question: Question, random: Random, effort: Effort): Model | undefined {
  const current = new Case(question, effort);
  if (current.isImpossible(PATIENCE)) return undefined;
  const events = eventsIn(current);
  const anyValueOf = (atom: Atom): bigint => atom.min + (random.uniform(bitLength(spanOf(atom))) % (spanOf(atom) + 1n));
  for (let tries = 0; tries < EVENTS_PER_ROUND && events.length > 0 && !current.model; tries++) {
    const [event] = events.splice(random.below(events.length), 1);
    const targets = squeezedBy(current.numbers, event);
    // The lower words were ignored, so a shot may miss by a carry.
    for (let shot = 0; shot < SHOTS; shot++) {
      const values = atomsWithin(current.numbers, targets, random);
      if (!values || current.accepts((atom) => values.get(atom) ?? anyValueOf(atom))) break;
    }
  }
  return current.model;
}

/** Values for all the variables, which try to meet the conditions that are small enough to be bounds on them. */
function drawInput({ given, violation }: Question, random: Random, largeInFour: number): Model {
  // The top carries are set only when some words are nearly all ones.
  const draw = ({ width }: Term): bigint =>
    random.below(4) < largeInFour
      ? maskOf(width) ^ random.uniform(Math.min(width, random.pick([0, 2, 34])))
      : random.uniform(width);
  const model = new Map(variablesOf([violation, ...given]).map((each) => [each, draw(each)]));
  for (const bound of given.filter(({ depth }) => depth <= MAX_BOUND_DEPTH)) {
    const [run, variables] = [evaluator([bound]), variablesOf([bound])];
    for (let tries = 0; tries < REDRAWS && variables.length > 0 && run(model)[0] === 0n; tries++) {
      const variable = tries % 2 === 0 ? (variables.at(-1) as Term) : random.pick(variables);
      model.set(variable, draw(variable) >> BigInt(Math.floor(tries ** 2 / REDRAWS)));
    }
  }
  return model;
}

/** Takes the cases in turn, since the wrong carry may be far rarer in one than in another. */
export function aim(cases: readonly Question[], effort: Effort): Model | undefined {
  const random = new Random(0);
  for (let round = 0; round < ROUNDS; round++) {
    for (const question of cases) {
      const { given, violation } = question;
      const order = postOrder([violation]);
      effort.spend(20 * order.length);
      const base = drawInput(question, random, [0, 2, 0, 3][round % 4]);
      for (const variable of freeVariables(order, [2, 1, 4, 2, 3][round % 5], random, round % 3 < 2))
        base.delete(variable);
      const fixed = new Map(Array.from(base, ([each, value]) => [each, each.like(value)]));
      const [rest, ...others] = substitute([violation, ...given], fixed);
      const model = effort.attempt(() => shoot({ given: others, violation: rest }, random, effort), ROUND_EFFORT);
      if (model) return new Map([...base, ...model]);
    }
  }
  return undefined;
}
