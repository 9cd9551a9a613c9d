// The parts of `assume` that compare a variable with something else say how to mend an input that breaks them.
import type { Random } from '../../core/random.js';
import type { Formula } from '../../emulator/engines/builtin/compiler/formula.js';
import type { Traced } from '../../emulator/engines/builtin/compiler/traced.js';
import type { Draft, Variable } from './draft.js';

export interface Limit {
  variable: Variable;
  relation: 'equals' | 'at-most' | 'at-least' | 'multiple-of';
  /** On the board: whether it is met, and in the next word the bound. */
  at: number;
}

/** The value without its extension, or its upper bits. */
function bare(value: Traced): Traced {
  const { op, args, offset } = value;
  const isWidened = op === 'sext' || (op === 'concat' && args.length === 2 && args[1].known === 0n);
  return isWidened || (op === 'extract' && offset === 0) ? bare(args[0]) : value;
}

export function limitsOf(conjuncts: readonly Traced[], formula: Formula, draft: Draft): Limit[] {
  const limits: Limit[] = [];
  const variables = [...draft.args, ...draft.slots].filter(
    (each) => each.size === 8 && !each.isFloat && !draft.pointers.includes(each),
  );
  for (const conjunct of conjuncts) {
    const isNegated = conjunct.op === 'not';
    const { op, args } = isNegated ? conjunct.args[0] : conjunct;
    const add = (value: Traced, relation: Limit['relation'], bound: Traced, step: number = 0): void => {
      const variable = variables.find(({ at }) => at === formula.sources.get(bare(value)));
      if (!variable) return;
      const at = draft.reserve(16);
      formula.output(at, conjunct);
      formula.output(at + 8, (op === 'ult' || bound.width >= 64 ? bound.resize(64) : bound.sext(64)).add(step));
      limits.push({ variable, relation, at });
    };
    const [a, b] = args;
    if (op === 'eq' && !isNegated) {
      add(a, 'equals', b);
      add(b, 'equals', a);
      const { op: inner, args: operands } = bare(a);
      if (b.known === 0n && /^(urem|srem|and)$/.test(inner))
        add(operands[0], 'multiple-of', operands[1], Number(inner === 'and'));
    } else if (op === 'ult' || op === 'slt') {
      add(a, isNegated ? 'at-least' : 'at-most', b, isNegated ? 0 : -1);
      add(b, isNegated ? 'at-most' : 'at-least', a, isNegated ? 0 : 1);
    }
  }
  return limits;
}

/** Moves one variable within a limit that it breaks: often right onto the bound. Says whether there was one. */
export function mend(limits: readonly Limit[], draft: Draft, random: Random): boolean {
  const broken = limits.filter(({ at }) => draft.cells[at / 4] === 0);
  if (broken.length === 0) return false;
  const { variable, relation, at } = random.pick(broken);
  const bound = BigInt.asIntN(64, draft.words[at / 8 + 1]);
  const value = draft.valueOf(variable);
  const slack = (): bigint =>
    random.below(3) === 0 ? 0n : random.uniform(1 + random.below(random.below(2) ? 6 : variable.width));
  if (relation === 'equals') draft.setValue(variable, bound);
  else if (relation === 'multiple-of') draft.setValue(variable, bound > 0n ? value - (value % bound) : 0n);
  else if (relation === 'at-least') draft.setValue(variable, bound + slack());
  else
    draft.setValue(
      variable,
      bound > 0n && random.below(2) > 0 ? value % bound : bound - (bound > 0n ? slack() % bound : slack()),
    );
  return true;
}
