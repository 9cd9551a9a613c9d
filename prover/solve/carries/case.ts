// The question for one choice of selectors: what is given, and the ways in which the claim could break.
import { evaluator, type Model, postOrder, type Term } from '../../terms/index.js';
import { conjunctsOf, literalOf } from '../conjuncts.js';
import type { Effort } from '../effort.js';
import { type Atom, type Form, formOf } from '../forms.js';
import { casesOf } from '../split.js';
import { Equality } from './equality.js';
import { joinedDifference, moduliFor } from './joined.js';
import { Numbers } from './numbers.js';
import type { Premises } from './premises.js';
import { Search } from './search.js';
import type { Point } from './simplex.js';
import { Translation } from './translate.js';
import { power, type Value, within } from './value.js';
import { Variables } from './variables.js';

/** The effort for showing that a value which could just wrap does not. */
const WRAP_EFFORT = 20_000;

export interface Question {
  readonly given: readonly Term[];
  readonly violation: Term;
}

/** `value` is not zero, or else it lies within its range, which may be empty. */
export interface Constraint {
  readonly value: Value;
  readonly nonzero: boolean;
}

function constraintFor(translation: Translation, condition: Term): Constraint & { whole: Value } {
  const { test, holds } = literalOf(condition);
  const isComparison = test.op === 'eq' || test.op === 'ult' || test.op === 'slt';
  const whole = isComparison ? translation.difference(test) : translation.unsigned(test);
  const from = (min: bigint, max: bigint): Constraint & { whole: Value } => ({
    whole,
    value: within(whole, min, max),
    nonzero: false,
  });
  if (!isComparison) return from(BigInt(holds), BigInt(holds));
  if (test.op === 'eq') return holds ? from(0n, 0n) : { whole, value: whole, nonzero: true };
  return holds ? from(whole.min, -1n) : from(0n, whole.max);
}

/** A comparison of a sum with its operand is the carry of that sum, which is then known too. */
function fixCarry(translation: Translation, literal: Term, difference: Value): void {
  const { test, holds } = literalOf(literal);
  const isCarry =
    test.op === 'ult' &&
    test.args[1].known === undefined &&
    translation.numbers.isWord(difference, power(test.args[0].width));
  if (isCarry) translation.numbers.assumeBound(translation.unsigned(test), BigInt(holds), BigInt(holds));
}

function isPlainlyFalse({ value: { min, max }, nonzero }: Constraint): boolean {
  return nonzero ? min === 0n && max === 0n : min > max;
}

function isInequation(way: readonly Constraint[]): boolean {
  return way.length === 1 && way[0].nonzero;
}

export class Case {
  readonly numbers: Numbers;
  readonly translation: Translation;
  readonly given: Constraint[] = [];
  /** Those that the ranges alone do not rule out. */
  readonly ways: readonly (readonly Constraint[])[];
  /** An input that breaks the claim, if one has turned up. */
  model: Model | undefined;
  /** What was left of the difference that could not be shown to be zero, or the value that could not be bounded. */
  rest: Form | undefined;
  private run: ((model: Model) => bigint[]) | undefined;

  constructor(
    readonly question: Question,
    effort: Effort,
    multipliesSelects: boolean = false,
  ) {
    const literals = question.given.flatMap((each) => conjunctsOf([each]));
    const ways = casesOf(question.violation, false).map(conjunctsOf);
    const numbers = new Numbers(effort, (value, min, max) => {
      const search = new Search(numbers, [], () => false, []);
      return effort.attempt(() => search.isWithin(numbers.premises, value, min, max), WRAP_EFFORT) ?? false;
    });
    const order = postOrder([...literals, ...ways.flat()]);
    const translation = new Translation(
      numbers,
      order,
      new Variables(numbers.atoms, order, literals),
      multipliesSelects,
    );
    [this.numbers, this.translation] = [numbers, translation];
    for (const literal of literals) {
      const constraint = constraintFor(translation, literal);
      for (const carry of translation.carriesIn(literal)) numbers.assume(carry);
      if (!constraint.nonzero) numbers.assumeBound(constraint.whole, constraint.value.min, constraint.value.max);
      this.given.push(constraint);
      fixCarry(translation, literal, constraint.whole);
    }
    const isAbsurd = this.given.some(isPlainlyFalse) || numbers.premises.point() === 'none';
    this.ways = (isAbsurd ? [] : ways)
      .map((way) => way.map((literal) => constraintFor(translation, literal)))
      .filter((way) => !way.some(isPlainlyFalse));
  }

  /**
   * Equations come first, since what is learnt of the carries on the way also bounds the results. `patience` is the
   * effort for one search.
   */
  isImpossible(patience: number): boolean {
    const inequations = this.ways.filter(isInequation);
    const joined = this.allZero(
      inequations.map(([{ value }]) => value),
      patience,
    );
    let premises = joined ?? this.numbers.premises;
    for (const way of [...(joined ? [] : inequations), ...this.ways.filter((each) => !isInequation(each))]) {
      const next = this.refute(premises, way, patience);
      if (!next) return false;
      premises = next;
    }
    return true;
  }

  /** Takes the input if it breaks the claim. */
  private accepts(values: (input: Atom) => bigint): boolean {
    if (this.model) return true;
    const model = this.translation.variables.modelOf(values);
    this.run ??= evaluator([...this.question.given, this.question.violation]);
    this.numbers.effort.spend(this.translation.size);
    if (!this.run(model).includes(0n)) this.model = model;
    return this.model !== undefined;
  }

  /** Words that differ in how they got there may still be one number, reduced by some modulus. */
  private allZero(differences: readonly Value[], patience: number): Premises | undefined {
    const whole = joinedDifference(differences);
    if (!whole) return undefined;
    const equality = new Equality(this.numbers, this.search([]), patience);
    const bounds = this.given.map(({ value }) => value);
    for (const modulus of [undefined, ...moduliFor(this.numbers, whole, bounds)]) {
      const known = equality.zero(this.numbers.premises, whole, modulus);
      if (known) return known;
    }
    return undefined;
  }

  /** If no input meets `way`: the premises, with whatever has been found to follow from them. */
  private refute(given: Premises, way: readonly Constraint[], patience: number): Premises | undefined {
    const differences = way.filter(({ nonzero }) => nonzero).map(({ value }) => value);
    const premises = way.reduce((all, { value, nonzero }) => (nonzero ? all : all.with(value)), given);
    this.rest = way.at(-1)?.value.exact;
    for (const difference of differences) {
      const equality = new Equality(this.numbers, this.search([]), patience);
      const known = equality.zero(premises, difference);
      if (known) return differences.length === way.length ? known : given;
      this.rest = equality.rest;
    }
    const [search, goals] = [this.search(differences), way.map(({ value }) => value)];
    return this.numbers.effort.attempt(() => search.isImpossible(premises, goals), patience) ? given : undefined;
  }

  private search(differences: readonly Value[]): Search {
    const nonzero = [...differences, ...this.given.filter((each) => each.nonzero).map(({ value }) => value)];
    const accepts = ({ numerator, denominator }: Point): boolean =>
      this.accepts((atom) => numerator(formOf(atom)) / denominator);
    return new Search(this.numbers, nonzero, accepts, [...this.translation.variables.inputs.keys()]);
  }
}
