// The variable base of each block. An address belongs to a block because its term contains that base.
import { bitLength, trailingZeros } from '../../core/bits/operations.js';
import type { Mode } from '../../core/source.js';
import { type Block, FIXED, isPrivate, type Layout, LOWEST_ADDRESS, type Shifts } from '../layout/blocks.js';
import { postOrder, substitute, type Term, type Terms } from '../terms/index.js';
import { accessAt } from './access.js';
import type { Sample } from './sample.js';

/** A value this narrow moves an address a little, but cannot be one. */
export const NARROW = 1n << 16n;
const DEEPEST_CHOICE = 64;

/** An address that is `nominal` plus the block's shift. */
export interface Anchored {
  block: Block;
  nominal: Term;
}

interface Base {
  /** Zero puts the block at its nominal address. */
  variable: Term;
  /** The bits of the anchor above its alignment, which `variable` moves through all that is legal. */
  field: Term;
  /** The anchor's value at the nominal address. */
  origin: bigint;
  alignment: bigint;
}

/** One of the ways in which the stack can lie towards a greater alignment than the ABI gives it. */
export interface StackPhase {
  alignment: bigint;
  /** The stack's shift, modulo the alignment. */
  remainder: bigint;
}

export class Anchors {
  /** The variables that place blocks. */
  readonly variables = new Map<Term, Block>();
  private readonly bases = new Map<Block, Base>();
  private readonly fields = new Set<Term>();
  private readonly blocks = new Map<Term, Block>();
  private readonly splits = new Map<Term, Anchored | undefined>();
  private readonly placedTerms = new Map<Term, boolean>();
  private readonly derivations = new Map<Term, Term>();

  constructor(
    private readonly terms: Terms,
    layout: Layout,
    private readonly phase?: StackPhase,
  ) {
    for (const block of layout.blocks) this.add(block);
    for (const area of layout.areas.flat().filter(isPrivate)) this.taint(this.baseOf(area.block).variable);
  }

  private add(block: Block): void {
    const { terms } = this;
    const { name, start, end, limit } = block;
    const { alignment, remainder } = (block.kind === 'stack' && this.phase) || { ...block, remainder: 0n };
    const zeros = trailingZeros(alignment, 64);
    const width = block === FIXED ? 1 : bitLength(limit - 1n) - zeros;
    const variable = terms.variable(`${name}_at`, width);
    const origin = block === FIXED ? 0n : ((start - LOWEST_ADDRESS + remainder) & -alignment) - remainder;
    const free = variable.add((origin + remainder) / alignment);
    const places = (limit - (end - origin)) / alignment + 1n;
    const field = block === FIXED || block.kind === 'buffer' ? free : free.ult(places).ite(free, free.like(0));
    this.bases.set(block, { variable, field, origin, alignment });
    this.fields.add(field);
    this.variables.set(variable, block);
    // An anchor that fills the word is a sum, whose constant mingles with others.
    for (const mode of [32, 64] as const)
      if (width + zeros <= mode) this.blocks.set(accessAt(this.anchor(block, mode), 1).base, block);
  }

  /** Whether the term holds a base whole, and so is not to be taken apart. */
  isField(term: Term): boolean {
    return this.fields.has(term);
  }

  variableOf(block: Block): Term {
    return this.baseOf(block).variable;
  }

  /** The real address less the nominal one. */
  shift(block: Block, mode: Mode): Term {
    return this.anchor(block, mode).sub(this.baseOf(block).origin);
  }

  placed({ block, nominal }: Anchored): Term {
    return this.shift(block, nominal.width as Mode).add(nominal);
  }

  shiftsIn(sample: Sample): Shifts {
    const moved = [...this.bases].filter(
      ([, { variable, origin, alignment }]) => sample.value(variable) !== 0n || origin % alignment !== 0n,
    );
    return new Map(
      moved.map(([block, { field, origin, alignment }]) => [block, sample.value(field) * alignment - origin]),
    );
  }

  /** The term's value when nothing has moved. */
  unmoved(term: Term): Term {
    return substitute([term], new Map([...this.variables.keys()].map((variable) => [variable, variable.like(0)])))[0];
  }

  /** The block whose base the term adds exactly once, if there is just one. It is an identity, and assumes nothing. */
  split(term: Term, depth: number = 0): Anchored | undefined {
    if (term.known !== undefined || depth > DEEPEST_CHOICE || !this.isPlaced(term)) return undefined;
    if (!this.splits.has(term)) this.splits.set(term, this.splitSum(term, depth));
    return this.splits.get(term);
  }

  /** A fixed place in a block as a sum, however it was computed, so that comparisons with others fold. */
  canonical(value: Term): Term {
    const anchored = value.op === 'concat' && this.isPlaced(value) ? this.split(value) : undefined;
    return anchored?.nominal.known === undefined ? value : this.placed(anchored);
  }

  /** Whether a base is in the term at all. */
  isPlaced(root: Term): boolean {
    const { placedTerms } = this;
    for (const term of placedTerms.has(root) ? [] : postOrder([root], (each) => placedTerms.has(each))) {
      if (placedTerms.has(term)) continue;
      placedTerms.set(term, this.variables.has(term) || term.args.some((arg) => placedTerms.get(arg)));
    }
    return placedTerms.get(root) as boolean;
  }

  /** When the value is computed in any way from where the stack or a side's own data is. */
  derived(root: Term): Term {
    const { derivations } = this;
    const never = this.terms.constant(1, 0);
    for (const term of derivations.has(root) ? [] : postOrder([root], (each) => derivations.has(each))) {
      if (derivations.has(term)) continue;
      const [first, ...rest] = term.args.map((arg) => derivations.get(arg) as Term);
      const any = term.op === 'ite' ? [term.args[0].ite(rest[0], rest[1])] : rest;
      derivations.set(
        term,
        any.reduce((some, each) => (each === never ? some : some.or(each)), first ?? never),
      );
    }
    return derivations.get(root) as Term;
  }

  /** Like `derived`, for an address: a base that cancels, or only gives it a small offset, does not count. */
  derivedAddress(address: Term): Term {
    if (this.derived(address).known === 0n) return this.derived(address);
    const parts = [...this.terms.sums.of(address).parts].filter(([{ facts, width }, factor]) => {
      const reach = (facts.max - facts.min) * BigInt.asIntN(width, factor);
      return reach >= NARROW || reach <= -NARROW;
    });
    return parts.reduce((any, [part]) => any.or(this.derived(part)), this.terms.constant(1, 0));
  }

  /** For a new variable that stands for a value which may be derived. */
  taint(variable: Term): void {
    this.derivations.set(variable, this.terms.constant(1, 1));
  }

  private baseOf(block: Block): Base {
    if (!this.bases.has(block)) this.add(block);
    return this.bases.get(block) as Base;
  }

  private anchor(block: Block, mode: Mode): Term {
    const { field, alignment } = this.baseOf(block);
    const zeros = trailingZeros(alignment, 64);
    return (zeros > 0 ? field.concat(field.lift(zeros, 0n)) : field).resize(mode);
  }

  private splitSum(term: Term, depth: number): Anchored | undefined {
    const found = [...this.terms.sums.of(term).parts].flatMap(([part, factor]) => {
      const anchored = factor === 1n ? this.splitPart(part, depth) : this.splitScaled(part, factor, depth);
      return anchored ? { part: part.mul(factor), ...anchored } : [];
    });
    if (found.length !== 1) return undefined;
    const [{ part, block, nominal }] = found;
    return { block, nominal: term.sub(part).add(nominal) };
  }

  private splitPart(part: Term, depth: number): Anchored | undefined {
    const block = this.blocks.get(part);
    if (block) return { block, nominal: part.sub(this.shift(block, part.width as Mode)) };
    if (part.op === 'concat') return this.splitRounded(part, depth) ?? this.splitExtended(part, depth);
    if (part.op !== 'ite') return undefined;
    const whenTrue = this.split(part.args[1], depth + 1);
    const whenFalse = whenTrue && this.split(part.args[2], depth + 1);
    if (!whenFalse || whenFalse.block !== whenTrue.block) return undefined;
    return { block: whenTrue.block, nominal: part.args[0].ite(whenTrue.nominal, whenFalse.nominal) };
  }

  /** An address whose lowest bits have been replaced, as by `and rsp, -32`. */
  private splitRounded(part: Term, depth: number): Anchored | undefined {
    const { width } = part;
    const [{ op, args, offset, width: kept }] = part.args;
    if (op !== 'extract' || args[0].width !== width || offset + kept !== width || offset > 16) return undefined;
    const whole = this.split(args[0], depth + 1);
    const [before, after] = [args[0], part].map((value) => value.low(offset).zext(width));
    return whole && { block: whole.block, nominal: whole.nominal.sub(before).add(after) };
  }

  /** An address that has been shifted right, and is multiplied back: how unoptimised code rounds one. */
  private splitScaled(part: Term, factor: bigint, depth: number): Anchored | undefined {
    const [zeros, kept] = part.op === 'concat' ? part.args : [];
    if (zeros?.known !== 0n || factor !== 1n << BigInt(zeros.width)) return undefined;
    const rounded = kept.concat(zeros);
    return rounded.op === 'concat' ? this.splitRounded(rounded, depth) : undefined;
  }

  /** An address below 4 GiB that has been through a 32-bit register. */
  private splitExtended(part: Term, depth: number): Anchored | undefined {
    const low = part.width === 64 && part.facts.max >> 32n === 0n ? this.split(part.low(32), depth + 1) : undefined;
    if (!low || low.block === FIXED) return low && { block: FIXED, nominal: low.nominal.zext(64) };
    const offset = low.nominal.sub(this.baseOf(low.block).origin);
    if (this.anchor(low.block, 64).facts.max + offset.facts.max >= 1n << 32n) return undefined;
    return { block: low.block, nominal: offset.zext(64).add(this.baseOf(low.block).origin) };
  }
}
