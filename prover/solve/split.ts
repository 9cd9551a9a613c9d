// Ways to take one question apart into smaller ones.
import { postOrder, type Term, variablesOf } from '../terms/index.js';
import { piecesOf } from '../terms/pieces.js';
import { conjunctsOf, inputOf, literalOf } from './conjuncts.js';

const MAX_CASES = 96;

/** Conditions of which at least one holds just when `condition` does, if it is of that kind. */
function alternativesOf(condition: Term, byLane: boolean): Term[] | undefined {
  const { test, holds } = literalOf(condition);
  if (holds) return undefined;
  if (test.op === 'and') return conjunctsOf([test]).map((each) => each.not());
  // Two vectors differ in some lane.
  const pieces = byLane && test.op === 'eq' ? test.args.map(piecesOf).find((each) => each.length > 1) : undefined;
  if (!pieces || test.args[0].width <= 64) return undefined;
  let offset = 0;
  return pieces.map(({ width }) => {
    offset += width;
    return test.args[0].extract(offset - width, width).ne(test.args[1].extract(offset - width, width));
  });
}

/** Lists of conditions, one of which is met just when `violation` is: as a rule, one for each location that may differ. */
export function casesOf(violation: Term, byLane: boolean = true): Term[][] {
  const cases: Term[][] = [];
  const pending = [{ given: [] as Term[], rest: violation }];
  for (let next = pending.shift(); next; next = pending.shift()) {
    const conjuncts = conjunctsOf([next.rest]);
    const chosen = conjuncts.findLast((each) => alternativesOf(each, byLane));
    const alternatives = chosen && alternativesOf(chosen, byLane);
    const given = [...next.given, ...conjuncts.filter((each) => each !== chosen)];
    if (alternatives && cases.length + pending.length + alternatives.length <= MAX_CASES) {
      pending.push(...alternatives.map((rest) => ({ given, rest })));
    } else cases.push([...next.given, next.rest]);
  }
  return cases;
}

/** Sorts `assumptions` by whether they share a variable with `focus`, directly or through each other. */
export function relatedTo(focus: readonly Term[], assumptions: readonly Term[]): { related: Term[]; rest: Term[] } {
  const reached = new Set(postOrder(focus));
  const users = new Map<Term, Term[]>();
  for (const term of postOrder(assumptions)) {
    for (const arg of term.args) users.get(arg)?.push(term);
    if (term.known === undefined) users.set(term, []);
  }
  for (const term of reached) {
    for (const neighbour of [...term.args, ...(users.get(term) ?? [])]) reached.add(neighbour);
  }
  return {
    related: assumptions.filter((each) => reached.has(each)),
    rest: assumptions.filter((each) => !reached.has(each)),
  };
}

/** The same for two questions that differ only in which inputs they read, as the lanes of a vector do. */
export function shapeOf(conditions: readonly Term[]): string {
  const order = postOrder(conditions, (term) => inputOf(term) !== undefined);
  const lowest = new Map(variablesOf(conditions).map((variable) => [variable, variable.width]));
  for (const term of order) {
    const variable = inputOf(term);
    if (variable) lowest.set(variable, Math.min(lowest.get(variable) as number, term.offset));
  }
  const variables = new Map(Array.from(lowest.keys(), (variable, index) => [variable, index]));
  const names = new Map<Term, string>();
  const lines: string[] = [];
  for (const term of order) {
    const variable = inputOf(term);
    if (variable)
      names.set(term, `v${variables.get(variable)}:${term.offset - (lowest.get(variable) as number)}:${term.width}`);
    else if (term.known !== undefined) names.set(term, `c${term.known}:${term.width}`);
    else {
      const operands = term.args.map((arg) => names.get(arg));
      names.set(term, `t${lines.push(`${term.op} ${term.width} ${term.offset} ${operands}`)}`);
    }
  }
  return `${lines.join('\n')}\n${conditions.map((condition) => names.get(condition))}`;
}
