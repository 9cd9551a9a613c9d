// Two long sums are equal if they agree on what each element adds, which is a small question for each.
import { maskOf } from '../../core/bits/operations.js';
import { evaluate, postOrder, type Term, variablesOf } from '../terms/index.js';
import { plusMultiple, type Sum, single } from '../terms/sums.js';
import { conjunctsOf, type Setting } from './setting.js';

/** Conditions of which one holds whenever the violation does, if there are easier ones. */
export function elementwise(setting: Setting, violation: Term): Term[] | undefined {
  const required = conjunctsOf(violation.not());
  const split = required.map(
    (each) => (each.op === 'eq' && each.args[0].width > 1 && byElement(setting, each)) || [each],
  );
  return split.some(({ length }) => length > 1) ? split.flat().map((each) => each.not()) : undefined;
}

/** Conditions that together imply the equation: each group of summands is constant, and the constants cancel. */
function byElement(setting: Setting, { args: [left, right] }: Term): Term[] | undefined {
  const opener = new Opener(left.width);
  const { parts, constant } = plusMultiple(opener.open(left, false), opener.open(right, false), -1n);
  const totals = groupsOf(setting, [...parts.keys()]).map((group) =>
    totalOf(
      left,
      group.map((term) => [term, parts.get(term) as bigint]),
    ),
  );
  const values = evaluate(totals, new Map(variablesOf(totals).map((variable) => [variable, 0n])));
  if (totals.length < 2 || (values.reduce((sum, value) => sum + value, constant) & maskOf(left.width)) !== 0n)
    return undefined;
  return totals.map((total, index) => total.eq(values[index]));
}

function totalOf(like: Term, parts: Iterable<[Term, bigint]>): Term {
  return [...parts].reduce((sum, [term, factor]) => sum.add(term.mul(factor)), like.like(0));
}

/** Writes terms, extended or cut to one width, as sums of any length. */
class Opener {
  private readonly known = new Map<string, Sum>();

  constructor(private readonly width: number) {}

  open(term: Term, isSigned: boolean): Sum {
    const key = `${term.id} ${isSigned}`;
    if (!this.known.has(key)) this.known.set(key, this.opened(term, isSigned));
    return this.known.get(key) as Sum;
  }

  private opened(term: Term, isSigned: boolean): Sum {
    const { op, args } = term;
    const isModular = term.width >= this.width;
    const part = (index: number): Sum => this.open(args[index], isSigned);
    if (op === 'add' && (isModular || staysInRange(term, isSigned))) return plusMultiple(part(0), part(1), 1n);
    if (op === 'sub' && isModular) return plusMultiple(part(0), part(1), -1n);
    if (op === 'concat' && args.some(({ known }) => known === 0n)) {
      return plusMultiple(this.open(args[1], false), part(0), 1n << BigInt(args[1].width));
    }
    if (op === 'sext' && (isModular || isSigned)) return this.open(args[0], true);
    if (op === 'extract' && term.offset === 0 && isModular && args[0].op !== 'variable') return part(0);
    const whole = isSigned && !isModular ? term.sext(this.width) : term.resize(this.width);
    if (op !== 'ite') return single(whole);
    // Adding on a condition is adding something or nothing.
    const extra = plusMultiple(part(1), part(2), -1n);
    if (extra.parts.size >= part(1).parts.size + part(2).parts.size) return single(whole);
    return plusMultiple(
      part(2),
      single(args[0].ite(totalOf(whole, extra.parts).add(extra.constant), whole.like(0))),
      1n,
    );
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
