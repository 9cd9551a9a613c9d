// A second run, as terms: those of the first, with every secret replaced by a variable of its own.
import { join } from '../../core/bits/combine.js';
import { maskOf } from '../../core/bits/operations.js';
import type { Attempt } from '../attempt.js';
import type { Block } from '../layout/blocks.js';
import { type Access, accessAt } from '../symbolic/access.js';
import type { Extent } from '../symbolic/contract/extent.js';
import type { Era } from '../symbolic/unknowns.js';
import type { World } from '../symbolic/world.js';
import { type Term, variablesOf } from '../terms/index.js';
import { secretAfter } from './flow-of-bits.js';
import type { Secrets } from './secrets.js';

/** How much of what a block starts with is secret. */
type Secrecy = 'none' | 'some' | 'all';

/** What the second run has in place of the first's secret or undefined memory. Nothing else uses this era with one side. */
const OTHER_MEMORY: Era = 'undefined 1';

export class Twin {
  private readonly world: World;
  /** Of variables. One that is neither here nor a read or an approximation, such as an undefined value, is all secret. */
  private readonly masks = new Map<Term, bigint>();
  private readonly secretBits = new Map<Term, bigint>();
  private readonly twins = new Map<Term, Term>();
  private readonly extents: Extent[];

  constructor({ world, variables }: Attempt, secrets: Secrets) {
    this.world = world;
    const { anchors, buffers } = world;
    this.extents = secrets.buffers.flatMap((index) => buffers?.extents[index] ?? []);
    const bySlot = new Map([...secrets.slots].map(([{ name }, mask]) => [name, mask]));
    for (const [i, variable] of variables.entries())
      this.declare(variable, secrets.args[i] ?? bySlot.get(variable.name) ?? 0n);
    // Where a string ends is part of its contents.
    for (const { pointer } of buffers?.extents.filter((extent) => extent !== undefined) ?? []) {
      const block = anchors.split(pointer)?.block;
      const isSecret = !block || this.holdsSecrets(block);
      for (const length of variablesOf([buffers?.stringLength(pointer) as Term]))
        this.declare(length, isSecret ? -1n : 0n);
    }
  }

  /** Says which bits of a variable may differ. */
  declare(variable: Term, secret: bigint): void {
    this.masks.set(variable, secret & maskOf(variable.width));
  }

  holdsSecrets(block: Block): boolean {
    return this.extentsIn(block).length > 0;
  }

  /** Of the memory that an address with this base can read. Without a base, it may be in any buffer. */
  private secrecyOf(block: Block | undefined): Secrecy {
    if (this.extents.length === 0 || (block && block.kind !== 'buffer')) return 'none';
    const all = block ? (this.world.buffers?.extentsOf(block) ?? []) : [];
    if (!block || all.some(({ buffer }) => buffer.overread !== 0)) return 'some';
    if (!this.holdsSecrets(block)) return 'none';
    return !block.overlaps?.size && all.every((extent) => this.extents.includes(extent)) ? 'all' : 'some';
  }

  /** The bits of a term that may differ between the runs, as far as its form shows. */
  secretIn(root: Term): bigint {
    return this.fold(root, this.secretBits, (term, inputs) => {
      const { op, width, args, offset, facts } = term;
      if (op === 'constant') return 0n;
      if (op === 'variable') return this.secretOfVariable(term, inputs);
      const operands = args.map(({ width, known }, i) => ({ width, known, secret: inputs[i] }));
      return secretAfter(op, width, operands, offset) & ~(facts.zeros | facts.ones);
    });
  }

  /** The term's value in the second run. */
  of(root: Term): Term {
    const { terms, unknowns } = this.world;
    const isShared = (term: Term): boolean => this.secretIn(term) === 0n;
    const rebuild = (term: Term, inputs: Term[]): Term => {
      if (isShared(term)) return term;
      if (term.op !== 'variable') return terms.build(term.op, term.width, inputs, term.offset);
      const meaning = unknowns.meanings.get(term);
      if (meaning?.kind === 'approximation') return unknowns.approximate(meaning.approximation, inputs);
      if (meaning) return this.read(accessAt(inputs[0], meaning.access.size), meaning.era);
      const [mask, other] = [this.secretIn(term), terms.variable(`other_${term.name}`, term.width)];
      return other.and(mask).or(term.and(~mask));
    };
    return this.fold(root, this.twins, rebuild, isShared);
  }

  /** When both runs meet `when` and the assumptions, and differ in `value`. */
  differs(value: Term, when: Term): Term {
    const differs = value.ne(this.of(value));
    if (differs.known === 0n) return differs;
    const assumed = this.world.oracle.assumptions.filter((each) => this.secretIn(each) !== 0n);
    return [when, ...assumed].reduce((all, each) => all.and(this.of(each)), when.and(differs));
  }

  /** The secret buffers that may share bytes with a block. */
  private extentsIn(block: Block): Extent[] {
    const { buffers } = this.world;
    const near = [block, ...(block.overlaps ?? [])].flatMap((each) => buffers?.extentsOf(each) ?? []);
    return this.extents.filter((extent) => near.includes(extent));
  }

  private secrecyAt({ address }: Access, era: Era): Secrecy {
    if (era === 'stack') return 'none';
    return era === 'start' ? this.secrecyOf(this.world.anchors.split(address)?.block) : 'all';
  }

  private secretOfVariable(variable: Term, inputs: readonly bigint[]): bigint {
    const { unknowns, anchors } = this.world;
    const [meaning, all] = [unknowns.meanings.get(variable), maskOf(variable.width)];
    if (!meaning) return anchors.variables.has(variable) ? 0n : (this.masks.get(variable) ?? all);
    const holdsSecrets = meaning.kind === 'memory' && this.secrecyAt(meaning.access, meaning.era) !== 'none';
    return holdsSecrets || inputs.some((secret) => secret !== 0n) ? all : 0n;
  }

  /** What the second run's memory starts with. */
  private read(access: Access, era: Era): Term {
    const { unknowns } = this.world;
    const secrecy = this.secrecyAt(access, era);
    if (secrecy === 'none') return unknowns.memory(access, era);
    const other = unknowns.memory(access, OTHER_MEMORY);
    const hulls = secrecy === 'some' ? this.extents.map(({ hull }) => hull) : [];
    // An extent that is secret itself could take in any byte.
    if (secrecy === 'all' || hulls.flat().some((end) => this.secretIn(end) !== 0n)) return other;
    const bytes = unknowns
      .memory(access, era)
      .lanes(8)
      .map((shared, i) => {
        const at = access.address.add(i);
        const within = hulls.map(([low, high]) => at.zext(low.width).sge(low).and(at.zext(high.width).slt(high)));
        return within.reduce((any, each) => any.or(each)).ite(other.extract(8 * i, 8), shared);
      });
    return join(bytes) as Term;
  }

  /** Works upwards from the leaves, also through the addresses of reads, and remembers what it finds. */
  private fold<T>(
    root: Term,
    results: Map<Term, T>,
    combine: (term: Term, inputs: T[]) => T,
    isLeaf?: (term: Term) => boolean,
  ): T {
    for (const pending = [root]; pending.length > 0; ) {
      const term = pending[pending.length - 1];
      const inputs = results.has(term) || isLeaf?.(term) ? [] : this.world.unknowns.inputsOf(term);
      const missing = inputs.filter((input) => !results.has(input));
      if (missing.length > 0) {
        pending.push(...missing);
        continue;
      }
      if (!results.has(term))
        results.set(
          term,
          combine(
            term,
            inputs.map((input) => results.get(input) as T),
          ),
        );
      pending.pop();
    }
    return results.get(root) as T;
  }
}
