// Between marked values and terms, and the questions that are asked of them.
import type { Bits } from '../../../core/bits/bits.js';
import { Concrete, constant, partlyUnknown } from '../../../core/bits/concrete.js';
import { maskOf } from '../../../core/bits/operations.js';
import type { AddressRange } from '../../../core/program.js';
import { type Block, FIXED } from '../../layout/blocks.js';
import { anyContains, widened } from '../../symbolic/address-space.js';
import { NARROW } from '../../symbolic/anchors.js';
import type { World } from '../../symbolic/world.js';
import { postOrder, type Term } from '../../terms/index.js';
import type { Twin } from '../twin.js';
import { type StackCase, unrounded } from './alignment.js';
import { isImpossible } from './bounds.js';
import { type Maker, Marked, type Marks, marksOf } from './marked.js';

/** How hard the analysis tries. Each level is sound by itself. */
export interface Precision {
  /** The solver bounds indexes, by the branches that were taken and by what holds of every round of a loop. */
  bounds: boolean;
  /** A value that is marked secret is compared between the two runs, by its term. */
  relates: boolean;
}

/** The analysis cannot show the claim, which may hold all the same. The message completes "at this instruction". */
export class Alarm extends Error {}

export const ANY_ORIGIN = -1n;

/** The conditions that both runs have met, as a list that paths share. */
export class Facts {
  readonly depth: number;

  /** `all` is the conjunction of the list. */
  constructor(
    readonly all: Term,
    readonly last: Term = all,
    readonly before?: Facts,
  ) {
    this.depth = before ? before.depth + 1 : 0;
  }

  and(condition: Term): Facts {
    return condition.known === 1n ? this : new Facts(this.all.and(condition), condition, this);
  }

  sharedWith(other: Facts): Facts {
    let [a, b]: Facts[] = [this, other];
    while (a !== b) [a, b] = a.depth > b.depth ? [a.before as Facts, b] : [a, b.before as Facts];
    return a;
  }

  since(earlier: Facts): Term[] {
    const conditions: Term[] = [];
    for (let at: Facts = this; at !== earlier; at = at.before as Facts) conditions.push(at.last);
    return conditions;
  }
}

export class Values implements Maker {
  readonly relates: boolean;
  private readonly blocks = new Map<Block, bigint>();
  private readonly origins = new Map<Term, bigint>();
  private readonly marked = new Map<Term, Marked>();
  /** Where another linker chose the addresses, a number near the program may be one. */
  private readonly fixed: AddressRange[];
  private variables = 0;
  /** While it is set, results serve only as guesses, and so a store at a computed address is left out. */
  isProbing = false;

  constructor(
    readonly world: World,
    private readonly twin: Twin,
    readonly precision: Precision,
    private readonly stackCase: StackCase,
  ) {
    this.relates = precision.relates;
    this.fixed = world.layout.areas[0].filter(({ block }) => block === FIXED).map((area) => widened(area, NARROW));
  }

  originOf(block: Block): bigint {
    if (!this.blocks.has(block)) this.blocks.set(block, 1n << BigInt(this.blocks.size));
    return this.blocks.get(block) as bigint;
  }

  /** Any value with these marks, and with the known bits of `like`. */
  anything({ secret, origins }: Marks, like: Concrete | number): Bits {
    const { width, value, unknown } = typeof like === 'number' ? new Concrete(like, 0n, maskOf(like)) : like;
    const bits = partlyUnknown(width, value, unknown);
    return unknown === 0n ? bits : new Marked(this, bits, secret & unknown, origins);
  }

  /** Takes a term, or a number. */
  of(value: Bits): Bits {
    if (value.known !== undefined) return constant(value.width, value.known);
    const term = value as Term;
    let marked = this.marked.get(term);
    if (!marked) {
      const { zeros, ones } = term.facts;
      const bits = new Concrete(term.width, ones, maskOf(term.width) & ~(zeros | ones));
      marked = new Marked(this, bits, this.twin.secretIn(term), this.originsIn(term));
      marked.term = term;
      this.marked.set(term, marked);
    }
    return marked;
  }

  termOf(value: Bits): Term {
    const { terms } = this.world;
    if (!(value instanceof Marked) || value.known !== undefined) return terms.of(value);
    const { recipe, bits, width, secret, origins } = value;
    if (!value.term && recipe) {
      const args = recipe.args.map((arg) => this.termOf(arg));
      value.term = unrounded(this.world, terms.build(recipe.op, width, args, recipe.offset), this.stackCase);
    } else if (!value.term) {
      const variable = terms.variable(`any_${this.variables++}`, width);
      this.twin.declare(variable, secret);
      this.origins.set(variable, origins);
      value.term = bits.unknown === maskOf(width) ? variable : variable.and(bits.unknown).or(bits.value);
    }
    return value.term;
  }

  originsIn(root: Term): bigint {
    const { origins, world } = this;
    for (const term of origins.has(root) ? [] : postOrder([root], (each) => origins.has(each))) {
      if (origins.has(term)) continue;
      const block = world.anchors.variables.get(term);
      const own = block ? this.originOf(block) : this.originsOfNumber(term.known);
      origins.set(
        term,
        term.args.reduce((all, arg) => all | (origins.get(arg) as bigint), own),
      );
    }
    return origins.get(root) as bigint;
  }

  /** Those that can take an address to another block: a part too narrow for that does not count. */
  originsOfAddress(address: Term): bigint {
    const { parts, constant: number } = this.world.terms.sums.of(address);
    const origins = [...parts].reduce((all, [part, factor]) => {
      const reach = (part.facts.max - part.facts.min) * BigInt.asIntN(part.width, factor);
      const isBase = this.world.anchors.split(part)?.block === FIXED;
      return isBase || reach >= NARROW || reach <= -NARROW ? all | this.originsIn(part) : all;
    }, this.originsOfNumber(number));
    const mayBeOwn = origins === 0n && !this.world.buffers && this.world.lineages[0].mayBeOwn(address);
    return mayBeOwn ? this.originOf(FIXED) : origins;
  }

  /** As exact as the precision allows. What is computed from a secret may be anything. */
  marksUnder(value: Bits, facts: Facts): Marks {
    const { secret, origins } = marksOf(value);
    if (!this.isPublic(value, facts)) return { secret, origins: ANY_ORIGIN };
    const isPlain = origins === 0n && this.fixed.length === 0;
    return { secret: 0n, origins: isPlain ? 0n : this.originsIn(this.termOf(value)) };
  }

  /** Whether the two runs have the same value. */
  isPublic(value: Bits, facts: Facts): boolean {
    if (marksOf(value).secret === 0n) return true;
    if (!this.relates) return false;
    return this.isImpossible(this.twin.differs(this.termOf(value), facts.all));
  }

  /** The values that joined paths have made the term a choice among, each with the facts under which it is the one. */
  alternativesOf(term: Term, facts: Facts): [Term, Facts][] {
    const all = [...this.world.alternatives.of(term)].map(([value, when]): [Term, Facts] => [value, facts.and(when)]);
    return all.length === 1 ? [[term, facts]] : all.filter(([, each]) => !this.isImpossible(each.all));
  }

  isImpossible(condition: Term): boolean {
    return condition.known === 0n || (this.precision.bounds && isImpossible(this.world.oracle, condition));
  }

  private originsOfNumber(known: bigint | undefined): bigint {
    return known !== undefined && anyContains(this.fixed, known) ? this.originOf(FIXED) : 0n;
  }
}
