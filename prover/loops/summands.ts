// Two long sums are equal if they agree on what each element adds, which is a small question for each.
import { maskOf } from '../../core/bits/operations.js';
import { evaluate, postOrder, type Term, variablesOf } from '../terms/index.js';
import { conjunctsOf, type Setting } from './setting.js';

type Summands = Map<Term, bigint>;

/** A condition that holds whenever the violation does, if there is an easier one. */
export function elementwise(setting: Setting, violation: Term): Term | undefined {
  const required = conjunctsOf(violation.not());
  const split = required.map(
    (each) => (each.op === 'eq' && each.args[0].width > 1 && byElement(setting, each)) || [each],
  );
  if (split.every(({ length }) => length === 1)) return undefined;
  return split.flat().reduce((any, each) => any.or(each.not()), violation.like(0));
}

/** Conditions that together imply the equation: each group of summands is constant, and the constants cancel. */
function byElement(setting: Setting, { args: [left, right] }: Term): Term[] | undefined {
  const summands: Summands = new Map();
  collect(summands, left, 1n, left.width, false);
  collect(summands, right, -1n, left.width, false);
  const present = [...summands.keys()].filter((term) => summands.get(term) !== 0n);
  const totals = groupsOf(setting, present).map((group) =>
    group.reduce((sum, term) => sum.add(term.mul(summands.get(term) as bigint)), left.like(0)),
  );
  const values = evaluate(totals, new Map(variablesOf(totals).map((variable) => [variable, 0n])));
  if (totals.length < 2 || (values.reduce((sum, value) => sum + value) & maskOf(left.width)) !== 0n) return undefined;
  return totals.map((total, index) => total.eq(values[index]));
}

/** Adds `factor` times the term, extended or cut to `width`. A narrower sum is opened only if it cannot overflow. */
function collect(summands: Summands, term: Term, factor: bigint, width: number, isSigned: boolean): void {
  const { op, args } = term;
  const isModular = term.width >= width;
  const visit = (part: Term, times: bigint, signed: boolean): void =>
    collect(summands, part, factor * times, width, signed);
  if (op === 'add' && (isModular || staysInRange(term, isSigned))) {
    for (const arg of args) visit(arg, 1n, isSigned);
  } else if (op === 'sub' && isModular) {
    visit(args[0], 1n, false);
    visit(args[1], -1n, false);
  } else if (op === 'concat' && args.some(({ known }) => known === 0n)) {
    visit(args[0], 1n << BigInt(args[1].width), isSigned);
    visit(args[1], 1n, false);
  } else if (op === 'sext' && (isModular || isSigned)) {
    visit(args[0], 1n, true);
  } else if (op === 'extract' && term.offset === 0 && isModular && args[0].op !== 'variable') {
    visit(args[0], 1n, false);
  } else {
    const summand = isSigned && !isModular ? term.sext(width) : term.resize(width);
    summands.set(summand, ((summands.get(summand) ?? 0n) + factor) & maskOf(width));
  }
}

function staysInRange({ args: [{ facts: a }, { facts: b }], width }: Term, isSigned: boolean): boolean {
  const half = 1n << BigInt(width - 1);
  return isSigned ? a.signedMin + b.signedMin >= -half && a.signedMax + b.signedMax < half : a.max + b.max < 2n * half;
}

/** Summands that depend on the same byte of data go together. */
function groupsOf(setting: Setting, summands: readonly Term[]): Term[][] {
  const isLeaf = ({ op, args }: Term): boolean => op === 'variable' || (op === 'extract' && args[0].op === 'variable');
  const bytesOf = ({ op, args, id, offset, width }: Term): string[] => {
    const [variable, low] = op === 'variable' ? [id, 0] : [args[0].id, offset];
    return Array.from({ length: Math.ceil(width / 8) }, (_, index) => `${variable} ${(low >> 3) + index}`);
  };
  let groups: { members: Term[]; bytes: Set<string> }[] = [];
  for (const summand of summands) {
    const bytes = postOrder([summand], isLeaf)
      .filter((term) => isLeaf(term) && setting.isData(term))
      .flatMap(bytesOf);
    const met = groups.filter((group) => bytes.some((byte) => group.bytes.has(byte)));
    groups = groups.filter((group) => !met.includes(group));
    groups.push({
      members: [summand, ...met.flatMap(({ members }) => members)],
      bytes: new Set([...bytes, ...met.flatMap((group) => [...group.bytes])]),
    });
  }
  return groups.map(({ members }) => members);
}
