// Multi-word arithmetic, over exact integers with each carry as an unknown. docs/solver.md says why each step is sound.
import { evaluator, type Model, postOrder, substitute, type Term } from '../../terms/index.js';
import { type Answer, NONE, UNKNOWN } from '../answer.js';
import { conjunctsOf, literalOf } from '../conjuncts.js';
import type { Effort } from '../effort.js';
import { formOf } from '../forms.js';
import { casesOf } from '../split.js';
import { Equality } from './equality.js';
import { Numbers } from './numbers.js';
import type { Premises } from './premises.js';
import { Search } from './search.js';
import type { Point } from './simplex.js';
import { type Split, Translation } from './translate.js';
import type { Value } from './value.js';

/** With more selectors than this, there are too many cases. */
const MAX_SELECTORS = 6;
const MAX_OPTIONAL_SPLITS = 2;
const GOAL_EFFORT = 3_000_000;

/** `value` lies from `min` to `max`, or else is not zero. */
type Constraint = { value: Value; min: bigint; max: bigint } | { value: Value; nonzero: true };

function constraintFor(translation: Translation, condition: Term): Constraint {
  const { test, holds } = literalOf(condition);
  if (test.op !== 'eq' && test.op !== 'ult' && test.op !== 'slt') {
    return { value: translation.unsigned(test), min: BigInt(holds), max: BigInt(holds) };
  }
  const value = translation.difference(test);
  if (test.op === 'eq') return holds ? { value, min: 0n, max: 0n } : { value, nonzero: true };
  return holds ? { value, min: value.min, max: -1n } : { value, min: 0n, max: value.max };
}

/** The question for one choice of selectors. */
class Case {
  readonly numbers: Numbers;
  readonly translation: Translation;
  model: Model | undefined;
  private readonly nonzero: Value[] = [];
  private readonly ways: Constraint[][];
  private run: ((model: Model) => bigint[]) | undefined;

  constructor(
    private readonly given: readonly Term[],
    private readonly violation: Term,
    effort: Effort,
  ) {
    const [literals, ways] = [given.flatMap((each) => conjunctsOf([each])), casesOf(violation, false).map(conjunctsOf)];
    this.numbers = new Numbers(effort);
    this.translation = new Translation(this.numbers, [...literals, ...ways.flat()]);
    for (const literal of literals) {
      const constraint = constraintFor(this.translation, literal);
      for (const carry of this.translation.carriesIn(literal)) this.numbers.assume(carry);
      if ('nonzero' in constraint) this.nonzero.push(constraint.value);
      else this.numbers.assumeBound(constraint.value, constraint.min, constraint.max);
    }
    const isAbsurd = this.numbers.premises.point() === 'none';
    this.ways = isAbsurd ? [] : ways.map((way) => way.map((literal) => constraintFor(this.translation, literal)));
  }

  /** Whether the ranges alone rule out every way for the violation to come about. */
  get isPlainlyImpossible(): boolean {
    const fails = (each: Constraint): boolean =>
      'nonzero' in each
        ? each.value.min === 0n && each.value.max === 0n
        : each.min > each.value.max || each.max < each.value.min || each.min > each.max;
    return this.ways.every((way) => way.some(fails));
  }

  /** Equations come first, since what is learnt of the carries on the way also bounds the results. */
  isImpossible(): boolean {
    const isEquation = (way: Constraint[]): boolean => way.length === 1 && 'nonzero' in way[0];
    let { premises } = this.numbers;
    for (const way of [...this.ways.filter(isEquation), ...this.ways.filter((each) => !isEquation(each))]) {
      const next = this.refute(premises, way);
      if (!next) return false;
      premises = next;
    }
    return true;
  }

  /** If no input meets `way`: the premises, with whatever has been found to follow from them. */
  private refute(given: Premises, way: readonly Constraint[]): Premises | undefined {
    const { numbers } = this;
    const inputs = [...this.translation.inputs.keys()];
    const searchWith = (nonzero: readonly Value[]): Search =>
      new Search(numbers, nonzero, (point) => this.accepts(point), inputs);
    const differences = way.filter((each) => 'nonzero' in each).map(({ value }) => value);
    const premises = way.reduce(
      (all, each) => ('nonzero' in each ? all : all.with(each.value, each.min, each.max)),
      given,
    );
    for (const difference of differences) {
      const known = new Equality(numbers, searchWith(this.nonzero)).zero(premises, difference);
      if (known) return differences.length === way.length ? known : given;
    }
    const search = searchWith([...differences, ...this.nonzero]);
    const goals = way.map(({ value }) => value);
    return numbers.effort.attempt(() => search.isImpossible(premises, goals), GOAL_EFFORT) ? given : undefined;
  }

  private accepts({ numerator, denominator }: Point): boolean {
    if (this.model) return true;
    const model: Model = new Map();
    for (const [atom, { variable, offset }] of this.translation.inputs) {
      model.set(variable, (model.get(variable) ?? 0n) | ((numerator(formOf(atom)) / denominator) << BigInt(offset)));
    }
    this.run ??= evaluator([...this.given, this.violation]);
    this.numbers.effort.spend(this.translation.size);
    if (!this.run(model).includes(0n)) this.model = model;
    return this.model !== undefined;
  }
}

function byCases(given: readonly Term[], violation: Term, effort: Effort, optional: number): Answer {
  const current = new Case(given, violation, effort);
  const { needed } = current.translation;
  if (current.isPlainlyImpossible) return NONE;
  if (needed.size > MAX_SELECTORS || (needed.size === 0 && current.translation.isVague)) return UNKNOWN;
  const isExact = needed.size === 0;
  if (isExact && current.isImpossible()) return NONE;
  if (current.model) return { kind: 'found', model: current.model };
  const split: Split | undefined = isExact
    ? optional > 0
      ? [...current.translation.optional.values()].at(-1)
      : undefined
    : [...needed.values()][0];
  if (!split) return UNKNOWN;
  for (const value of split.values) {
    const known = split.term.like(value);
    const [rest, ...others] = substitute([violation, ...given], new Map([[split.term, known]]));
    const answer = byCases([...others, split.term.eq(known)], rest, effort, optional - Number(isExact));
    if (answer.kind !== 'none') return answer;
  }
  return NONE;
}

export function byCarries(conditions: readonly Term[], effort: Effort): Answer {
  const sizes = new Map(conditions.map((condition) => [condition, postOrder([condition]).length]));
  const given = conditions.toSorted((a, b) => (sizes.get(a) as number) - (sizes.get(b) as number));
  const violation = given.pop() as Term;
  return effort.attempt(() => byCases(given, violation, effort, MAX_OPTIONAL_SPLITS)) ?? UNKNOWN;
}
