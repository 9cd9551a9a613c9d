// Simplifies conditions by what they say about each other.
import { combine, exactly } from '../terms/facts.js';
import { evaluate, type Facts, type Model, postOrder, substitute, type Term } from '../terms/index.js';
import { inferFacts } from '../terms/infer.js';
import { piecesOf, runsOf } from '../terms/pieces.js';
import { transform } from '../terms/walk.js';
import { conjunctsOf, inputOf, literalOf } from './conjuncts.js';

const MAX_ROUNDS = 6;

export interface Normalised {
  /** Satisfiable just when the original conditions are. A contradiction is the constant 0. */
  readonly conditions: readonly Term[];
  /** Turns a model of `conditions` into one of the original conditions. */
  restore(model: Model): Model;
}

/** What a condition says of the value of one term. */
function boundIn(condition: Term): [Term, Partial<Facts>] | undefined {
  const { test, holds } = literalOf(condition);
  if (inputOf(test)) return [test, exactly(1, BigInt(holds))];
  const [value, limit] = test.args;
  if (limit?.known === undefined) return undefined;
  const { min, signedMin } = limit.facts;
  if (test.op === 'ult') return [value, holds ? { max: min - 1n } : { min }];
  if (test.op === 'slt') return [value, holds ? { signedMax: signedMin - 1n } : { signedMin }];
  return test.op === 'eq' && holds ? [value, limit.facts] : undefined;
}

/** Undefined if the bounds contradict each other. */
function boundsIn(conditions: readonly Term[]): Map<Term, Facts> | undefined {
  const bounds = new Map<Term, Facts>();
  const literals = new Set(conditions);
  for (const condition of conditions) {
    const [term, bound] = boundIn(condition) ?? [];
    if (!term || !bound) continue;
    // A comparison with zero has become a test of the sign bit.
    const natural = inputOf(term) && literals.has(term.msb().not()) ? { signedMin: 0n } : {};
    const facts = combine(term.width, bounds.get(term) ?? term.facts, bound, natural);
    if (!facts) return undefined;
    bounds.set(term, facts);
  }
  return bounds;
}

/** For each variable with bits that must equal a constant or another input: the variable with those in place. */
function pinsFrom(conditions: readonly Term[], bounds: ReadonlyMap<Term, Facts>): Map<Term, Term> {
  const pins = new Map<Term, Term>();
  const pin = (variable: Term, offset: number, value: Term): unknown =>
    pins.set(variable, (pins.get(variable) ?? variable).insert(offset, value));
  for (const { op, args } of conditions) {
    const [older, newer] = op === 'eq' ? args.map(inputOf) : [];
    if (!older || !newer || older === newer) continue;
    const [kept, replaced] = older.id < newer.id ? args : [args[1], args[0]];
    pin(older.id < newer.id ? newer : older, replaced.offset, kept);
  }
  for (const [term, { zeros, ones }] of bounds) {
    const variable = inputOf(term);
    if (!variable) continue;
    for (const { offset, width, set } of runsOf(zeros | ones, term.width)) {
      if (set) pin(variable, term.offset + offset, term.like(ones).extract(offset, width));
    }
  }
  return pins;
}

/** That a mask finds some bits of the inputs clear is said of each run of them, which can then be pinned. */
function byRuns(condition: Term): Term {
  const [masked, value] = condition.op === 'eq' ? condition.args : [];
  const [number, mask] = masked?.op === 'and' && value.known === 0n ? masked.args : [];
  if (mask?.known === undefined || !piecesOf(number).every(inputOf)) return condition;
  const runs = runsOf(mask.known, mask.width).filter(({ set }) => set);
  return runs.reduce((all, { offset, width }) => all.and(number.extract(offset, width).eq(0)), condition.like(1));
}

/** Where one condition is part of another, it is known there to be true. */
function propagateLiterals(conditions: readonly Term[]): Term[] {
  const literals = conditions.map(literalOf);
  const truths = new Map(literals.map(({ test, holds }) => [test, test.like(Number(holds))]));
  const own = new Map<Term, Term>();
  transform([...truths.keys()], (rebuilt, original) => {
    own.set(original, rebuilt);
    return truths.get(original) ?? rebuilt;
  });
  return literals.map(({ test, holds }) => {
    if (truths.get(test)?.known !== BigInt(holds)) return test.like(0);
    return (own.get(test) as Term).eq(Number(holds));
  });
}

/** Folds whatever the bounds make constant. The conditions that give the bounds stay as they are. */
function propagateBounds(conditions: readonly Term[], bounds: ReadonlyMap<Term, Facts>): readonly Term[] {
  const others = conditions.filter((condition) => !boundIn(condition));
  const tighter = new Map<Term, Facts>();
  const folded = new Map<Term, Term>();
  for (const term of bounds.size > 0 ? postOrder(others) : []) {
    const follows = term.args.some((arg) => tighter.has(arg));
    if (!follows && !bounds.has(term)) continue;
    const operands = term.args.map((arg) => tighter.get(arg) ?? arg.facts);
    const facts = combine(term.width, term.facts, follows ? inferFacts(term, operands) : {}, bounds.get(term) ?? {});
    if (!facts) return [term.terms.constant(1, 0)];
    tighter.set(term, facts);
    if (facts.min === facts.max) folded.set(term, term.like(facts.min));
  }
  return folded.size === 0 ? conditions : [...conditions.filter(boundIn), ...substitute(others, folded)];
}

export function normalise(original: readonly Term[]): Normalised {
  const contradiction = [original[0].terms.constant(1, 0)];
  const history: Map<Term, Term>[] = [];
  const restore = (model: Model): Model => {
    const restored = new Map(model);
    for (const pins of history.toReversed()) {
      const values = evaluate([...pins.values()], restored);
      for (const [index, variable] of [...pins.keys()].entries()) restored.set(variable, values[index]);
    }
    return restored;
  };

  let conditions = conjunctsOf(conjunctsOf(original).map(byRuns));
  for (let round = 0; ; round++) {
    const bounds = boundsIn(conditions);
    if (!bounds || conditions.some((condition) => condition.known === 0n))
      return { conditions: contradiction, restore };
    if (round === MAX_ROUNDS) break;
    const pins = pinsFrom(conditions, bounds);
    if (pins.size > 0) history.push(pins);
    const pinned = pins.size > 0 ? substitute(conditions, pins) : propagateBounds(conditions, bounds);
    const next = conjunctsOf(propagateLiterals(conjunctsOf(pinned)));
    if (next.length === conditions.length && next.every((condition, i) => condition === conditions[i])) break;
    conditions = next;
  }
  return { conditions: conditions.length > 0 ? conditions : [contradiction[0].not()], restore };
}
