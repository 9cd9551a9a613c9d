// Which memory an address can reach, and what that starts with.
import type { Bits } from '../../../core/bits/bits.js';
import { type AddressRange, contains } from '../../../core/program.js';
import { type Area, type Block, FIXED, isPrivate, linkageOf } from '../../layout/blocks.js';
import { anyContains, covers, joined, overlap, spanOf } from '../../symbolic/address-space.js';
import { NARROW } from '../../symbolic/anchors.js';
import type { Extent } from '../../symbolic/contract/extent.js';
import type { SymbolicMachine } from '../../symbolic/machine.js';
import { isInside } from '../../symbolic/pointers.js';
import type { Term } from '../../terms/index.js';
import type { Twin } from '../twin.js';
import { tightBounds } from './bounds.js';
import { type Marks, UNMARKED } from './marked.js';
import { Alarm, ANY_ORIGIN, type Facts, type Values } from './values.js';

/** A block, or all the memory that is in none. */
export type Region = Block | 'free';

/** Nominal addresses in a region. */
export interface Span extends AddressRange {
  region: Region;
}

export const EVERYWHERE: AddressRange = { start: -(1n << 65n), end: 1n << 65n };
export const SECRET: Marks = { secret: -1n, origins: ANY_ORIGIN };

export interface Reach {
  /** Set when the access is at one fixed place, which is then the first of `spans`. */
  isFixed: boolean;
  spans: Span[];
}

export function either(a: Marks, b: Marks): Marks {
  return { secret: a.secret | b.secret, origins: a.origins | b.origins };
}

/**
 * An address that adds a block's base to something with no base in it is in that block: by its bounds, or under a
 * contract because the contract says so, which is proved beside this. Any other may be in all the memory that an
 * input can point to, and in the stack and the program too if it may have been made from their addresses.
 */
export class Regions {
  private readonly areas: Area[];
  private readonly own: Block[];
  private readonly ownOrigins: bigint;
  /** What a pointer with no base can reach. */
  private readonly shared: Span[];
  /** Where the program starts with an address in its data. */
  private readonly pointers: AddressRange[];

  constructor(
    private readonly start: SymbolicMachine,
    private readonly values: Values,
    private readonly twin: Twin,
  ) {
    const { world, program } = start;
    this.areas = world.layout.areas[0].filter(({ kind }) => kind !== 'caller');
    this.own = [...new Set(this.areas.filter(isPrivate).map(({ block }) => block))];
    this.ownOrigins = this.own.reduce((all, block) => all | values.originOf(block), 0n);
    this.shared = [
      ...['free' as const, ...(world.buffers?.blocks ?? [])].map((region) => ({ region, ...EVERYWHERE })),
      ...this.areas
        .filter(({ kind }) => kind === 'global')
        .map(({ start, end, block }) => ({ region: block, start, end })),
    ];
    const { references, placement } = linkageOf(program);
    const fields = references.map(({ address, size }) => spanOf(address, size));
    this.pointers =
      placement === 'linked' ? [EVERYWHERE] : fields.filter(({ start }) => !anyContains(program.code, start));
  }

  /** Whether a condition says something of where the stack or the program is, so that an input may be held there. */
  exposes(condition: Term): boolean {
    return (this.values.originsIn(condition) & this.ownOrigins) !== 0n;
  }

  reach(address: Term, size: number, facts: Facts, isExposed: boolean): Reach {
    const { values } = this;
    const anchored = this.anchoredReach(address, size, facts);
    if (anchored) return anchored;
    const spans = values
      .alternativesOf(address, facts)
      .flatMap(
        ([each, when]) =>
          (each === address ? undefined : this.anchoredReach(each, size, when)?.spans) ??
          this.reachOf(isExposed ? ANY_ORIGIN : values.originsOfAddress(each)),
      );
    return { isFixed: false, spans: spans.length > 0 ? spans : this.shared };
  }

  private anchoredReach(address: Term, size: number, facts: Facts): Reach | undefined {
    const { anchors, buffers } = this.start.world;
    const origins = this.values.originsOfAddress(address);
    const isNumber = origins === this.values.originOf(FIXED) || address.known !== undefined;
    const anchored = anchors.split(address) ?? (isNumber ? { block: FIXED, nominal: address } : undefined);
    const range = anchored && this.rangeOf(anchored.block, anchored.nominal, size, facts);
    if (anchored && range) {
      const { block, nominal } = anchored;
      return { isFixed: nominal.known !== undefined, spans: [{ region: block, ...range }, ...this.aliasesOf(block)] };
    }
    if (anchored && anchored.block !== FIXED && buffers && this.values.originsOfAddress(anchored.nominal) === 0n) {
      const { block } = anchored;
      return { isFixed: false, spans: [...this.spansOf(block), ...this.aliasesOf(block)] };
    }
    return undefined;
  }

  /** All that a pointer with these origins can reach. */
  reachOf(origins: bigint): Span[] {
    return [
      ...this.shared,
      ...((origins & this.ownOrigins) !== 0n ? this.own.flatMap((block) => this.spansOf(block)) : []),
    ];
  }

  /** Stores to what is read-only fault, and so change nothing. */
  requireData({ region, ...range }: Span): void {
    const isCode = (area: Area): boolean =>
      area.block === region &&
      area.writable &&
      this.start.program.code.some((code) => overlap(code, area) && overlap(code, range));
    if (this.areas.some(isCode)) throw new Alarm('a store may change the code');
  }

  /** What lies past the end of a buffer may be another's, or the stack's, and so hold whatever has been stored there. */
  mayOverread({ region, start, end }: Span): boolean {
    if (region === 'free') return false;
    const extents = this.start.world.buffers?.extentsOf(region) ?? [];
    const holds = ({ rows, size }: Extent): boolean =>
      rows.known === 1n && start >= region.start && end <= region.start + size.facts.min;
    return extents.some(({ buffer }) => buffer.overread !== 0) && !extents.some(holds);
  }

  /** What some bytes of the span may start with. */
  startingMarks(span: Span): Marks {
    const { region, ...range } = span;
    if (region === 'free') return UNMARKED;
    if (region.kind === 'buffer') {
      const isUndefined = this.start.world.buffers?.extentsOf(region).some(({ buffer }) => buffer.access === 'write');
      return isUndefined || this.mayOverread(span) || this.twin.holdsSecrets(region) ? SECRET : UNMARKED;
    }
    const holdsAddress = region.kind !== 'stack' && this.pointers.some((each) => overlap(each, range));
    return holdsAddress ? { secret: 0n, origins: ANY_ORIGIN } : UNMARKED;
  }

  /** What the program or the input has at an address, which may be any in a table. */
  starting(address: Term, size: number, facts: Facts): Bits {
    const { memory, view } = this.start;
    const parts = memory.pointers.locate(address, size, { when: facts.all, roughly: facts.all });
    return this.values.of(memory.gather(view, parts, size));
  }

  addressOf(block: Block, nominal: bigint): Term {
    const { world, mode } = this.start;
    return world.anchors.placed({ block, nominal: world.terms.constant(mode, nominal) });
  }

  private spansOf(block: Block): Span[] {
    const ranges = block.kind === 'buffer' ? [EVERYWHERE] : joined(this.areas.filter((area) => area.block === block));
    return ranges.map(({ start, end }) => ({ region: block, start, end }));
  }

  private aliasesOf({ overlaps = new Set() }: Block): Span[] {
    return [...overlaps].map((region) => ({ region, ...EVERYWHERE }));
  }

  /** The bytes that an access can touch, if they are few and all in the block. */
  private rangeOf(block: Block, nominal: Term, size: number, facts: Facts): AddressRange | undefined {
    const spans = this.spansOf(block);
    const within = (low: bigint, high: bigint): AddressRange | undefined => {
      const range = { start: low, end: high + BigInt(size) };
      const isMissing = this.areas.some(
        (area) => area.kind === 'missing' && area.block === block && overlap(area, range),
      );
      if (isMissing) throw new Alarm('a variable that nothing defines may be used');
      return high - low <= NARROW && covers(spans, range) ? range : undefined;
    };
    const { min, max } = nominal.facts;
    const plain = within(min, max);
    if (min === max || !this.values.precision.bounds) return plain;
    const { oracle } = this.start.world;
    const bounds = tightBounds(oracle, nominal, facts.all);
    // An access that no run makes can be taken to be anywhere, such as at the start of the block.
    const [low = block.start, high = low] = bounds ?? [];
    const bounded = (bounds && within(low, high)) ?? plain;
    if (bounded || block.kind === 'buffer') return bounded;
    const stays = (span: Span): boolean => this.values.isImpossible(facts.all.and(isInside(nominal, size, span).not()));
    const likely = this.start.world.terms.sums.of(nominal).constant;
    const span = spans.find((each) => contains(each, likely) && stays(each));
    return span && { start: span.start, end: span.end };
  }
}
