// A contract's buffers in one attempt at a proof: where they are, what they hold, and which inputs count.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { LIMITS } from '../../../core/limits.js';
import type { Mode } from '../../../core/source.js';
import type { State } from '../../../core/state.js';
import type { Buffer } from '../../contract/buffer.js';
import { related, type Situation } from '../../contract/situations.js';
import { type Block, FIXED, LOWEST_ADDRESS, USER_SPACE } from '../../layout/blocks.js';
import type { Term } from '../../terms/index.js';
import { accessAt } from '../access.js';
import type { Located } from '../pointers.js';
import type { Sample } from '../sample.js';
import type { Era } from '../unknowns.js';
import type { World } from '../world.js';
import { Extent } from './extent.js';

/** Where buffers lie when nothing has moved them: round, and as far apart as an engine can map. */
const FIRST_HOME = 0x1000_0000n;
const HOME_SPACING = BigInt(LIMITS.mappedBytes);
/** What a counterexample's buffers should fit in, if they can. */
const MODEST_SIZES = [256n, 1n << 14n, BigInt(LIMITS.mappedBytes / 8)];

/** The buffers at one address. */
interface Group {
  block: Block;
  members: number[];
  pointer: Term;
  /** For a string: the offset of its NUL. */
  length?: Term;
}

export class Buffers {
  /** By buffer. A null one has none. */
  readonly extents: (Extent | undefined)[] = [];
  /** That nothing lies between a buffer's rows, which a counterexample should not need. */
  readonly outOfGaps: Term[] = [];
  private readonly groups = new Map<Block, Group>();
  private readonly groupOf: (Group | undefined)[];

  /** `free` makes an input. */
  constructor(
    private readonly world: World,
    private readonly declared: readonly Buffer[],
    situation: Situation,
    private readonly mode: Mode,
    free: (name: string, width: number) => Term,
  ) {
    const mayOverlap = (a: number[], b: number[]): boolean =>
      a.some((i) => b.some((j) => related(declared, i, j, 'overlap')));
    for (const leader of situation.filter((each, i) => each === i) as number[]) {
      const members = situation.flatMap((each, i) => (each === leader ? i : []));
      const partners = [...this.groups.values()].filter((other) => mayOverlap(members, other.members));
      const start = partners[0]?.block.start ?? FIRST_HOME + HOME_SPACING * BigInt(leader);
      const alignment = BigInt(Math.max(...members.map((i) => declared[i].alignment)));
      const { name } = declared[leader];
      const overlaps = new Set(partners.map(({ block }) => block));
      const block: Block = {
        name: `buffer_${name}`,
        kind: 'buffer',
        start,
        end: start,
        alignment,
        limit: USER_SPACE[mode],
        overlaps,
      };
      for (const partner of partners) partner.block.overlaps?.add(block);
      const isString = members.some((i) => declared[i].shape === 'string');
      const length = isString ? free(`length_${name}`, mode === 64 ? 47 : 32).zext(64) : undefined;
      this.groups.set(block, { block, members, pointer: world.anchors.shift(block, mode).add(start), length });
    }
    this.groupOf = situation.map((leader) => [...this.groups.values()].find(({ members }) => members[0] === leader));
  }

  /** The value of the argument or register, if it points to a buffer. */
  pointerFor(holder: Buffer['pointer'], width: number): Term | undefined {
    const index = this.declared.findIndex(({ pointer }) => pointer === holder);
    return index < 0 ? undefined : (this.groupOf[index]?.pointer.resize(width) ?? this.world.terms.constant(width, 0));
  }

  stringLength(address: Bits): Term {
    const { anchors, terms } = this.world;
    const block = anchors.split(terms.of(address).low(this.mode))?.block;
    return (block && this.groups.get(block)?.length) ?? terms.constant(64, 0);
  }

  /** Works out the extents from the first side's start, and rules out the inputs on which they do not fit. */
  measure(start: State): void {
    const { terms, oracle, footprint } = this.world;
    const limit = USER_SPACE[this.mode];
    this.declared.forEach((buffer, index) => {
      const group = this.groupOf[index];
      const one = terms.constant(64, 1);
      const string = { count: one.add(group?.length ?? 0), rows: one, stride: one, valid: one.low(1) };
      const extent =
        group && new Extent(buffer, group.pointer, buffer.shape === 'string' ? string : buffer.shape(start));
      this.extents.push(extent);
      if (!extent) return;
      for (const condition of extent.isPlausible(limit)) oracle.assume(condition);
      const [low, high] = extent.hull;
      const fits = low.sge(LOWEST_ADDRESS).and(high.sle(limit));
      // Above 47 bits there is room to spare, and so proofs seldom need to know.
      if (this.mode === 32) oracle.assume(fits.and(high.ne(limit)));
      else footprint.facts.push(fits);
    });
    this.separate();
  }

  /** The extents of the buffers at a block's address. */
  extentsOf(block: Block): Extent[] {
    return (this.groups.get(block)?.members ?? []).flatMap((index) => this.extents[index] ?? []);
  }

  get blocks(): Block[] {
    return [...this.groups.keys()];
  }

  /** How far into its buffer an address is. */
  offsetIn(block: Block, address: Term): Term {
    const offset = address.sub((this.groups.get(block) as Group).pointer.resize(address.width));
    return offset.width === 64 ? offset : offset.add(LOWEST_ADDRESS).zext(64).sub(LOWEST_ADDRESS);
  }

  /** What a place in a buffer starts with, on one side. */
  contents(place: Located, side: number): Bits {
    const { members, length, block } = this.groups.get(place.block as Block) as Group;
    const isUndefined = members.every((index) => this.declared[index].access === 'write') && !block.overlaps?.size;
    const raw = this.elements(place, isUndefined ? `undefined ${side}` : 'start');
    if (!length) return raw;
    const bytes = this.world.terms.of(raw).lanes(8);
    return join(bytes.map((byte, at) => this.stringByte(byte, this.offsetIn(block, place.address.add(at)), length)));
  }

  /** Each element is a variable, so that a wide load and a narrow one see the same ones. */
  elements(place: Located, era: Era): Bits {
    const { elementSize } = this.declared[(this.groups.get(place.block as Block) as Group).members[0]];
    const unit = place.size % elementSize === 0 ? elementSize : 1;
    const read = (index: number): Term =>
      this.world.unknowns.memory(accessAt(place.address.add(index * unit), unit), era);
    return join(Array.from({ length: place.size / unit }, (_, index) => read(index)));
  }

  /** For each of some sizes, in order: that no buffer is larger. */
  modestSizes(): Term[][] {
    return MODEST_SIZES.map((most) =>
      this.extents.flatMap((extent) => (extent ? extent.hull[1].sub(extent.hull[0]).ule(most) : [])),
    );
  }

  /** By buffer, from its lowest byte. `fill` gives the bytes that the sample has not looked at. */
  bytesIn(sample: Sample, fill: (bytes: Uint8Array) => void): (Uint8Array | undefined)[] {
    return this.extents.map((extent, index) => {
      const [low, high] = extent?.hull.map((end) => sample.value(end)) ?? [0n, 0n];
      if (high <= low || high - low > LIMITS.mappedBytes) return undefined;
      const bytes = new Uint8Array(Number(high - low));
      fill(bytes);
      for (const era of ['later', 'start'] as const) {
        for (const [at, byte] of sample.memory(era)) if (at >= low && at < high) bytes[Number(at - low)] = byte;
      }
      const length = this.groupOf[index]?.length;
      const end = length ? Number(sample.value(length)) : -1;
      for (let at = 0; at <= end && at < bytes.length; at++) bytes[at] = at === end ? 0 : bytes[at] || 1;
      return bytes;
    });
  }

  /** A string is one by construction: NUL at its length, and nowhere before. */
  private stringByte(raw: Term, offset: Term, length: Term): Term {
    const settle = (condition: Term): Term => this.world.steering?.settle(condition) ?? condition;
    const isInside = settle(offset.msb().not()).and(settle(offset.slt(length)));
    const beyond = isInside.known === 1n ? raw : settle(offset.eq(length)).ite(raw.like(0), raw);
    return isInside.ite(raw.eq(0).ite(raw.like(1), raw), beyond);
  }

  /** A buffer may lie in the gaps between another's rows. Of many rows only a few are kept apart, which adds inputs. */
  private separate(): void {
    const { layout, anchors, terms, footprint } = this.world;
    const apart = ([aLow, aHigh]: Term[], [bLow, bHigh]: Term[]): Term => {
      const width = Math.max(aLow.width, bLow.width);
      const [a, aEnd, b, bEnd] = [aLow, aHigh, bLow, bHigh].map((end) => end.sext(width));
      return aEnd.sle(b).or(bEnd.sle(a)).or(a.eq(aEnd)).or(b.eq(bEnd));
    };
    const areas = [...new Set(layout.areas.flat())].map(({ start, end, block }) => {
      const shift = block === FIXED ? terms.constant(64, 0) : anchors.shift(block, 64);
      const hull = [start, end].map((at) => shift.add(at).zext(66));
      return { hull, someRows: [hull] };
    });
    const placed = this.extents.flatMap((extent, i) =>
      extent ? { hull: extent.hull, someRows: extent.someRows, block: (this.groupOf[i] as Group).block } : [],
    );
    for (const [i, { hull, someRows, block }] of placed.entries()) {
      const others = placed.slice(0, i).filter((other) => other.block !== block && !block.overlaps?.has(other.block));
      for (const other of [...areas, ...others]) {
        const isClear = apart(hull, other.hull);
        const hasGaps = someRows.length > 1 || other.someRows.length > 1;
        const pairs = someRows.flatMap((row) => (hasGaps ? other.someRows : []).map((each) => apart(row, each)));
        footprint.facts.push(
          hasGaps ? isClear.or(pairs.reduce((all, each) => all.and(each), isClear.like(1))) : isClear,
        );
        if (hasGaps) this.outOfGaps.push(isClear);
      }
    }
  }
}
