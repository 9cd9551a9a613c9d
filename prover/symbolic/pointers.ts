// Works out which memory an access reaches.
import { type AddressRange, contains } from '../../core/program.js';
import type { Mode } from '../../core/source.js';
import { type Area, type Block, FIXED, isPrivate } from '../layout/blocks.js';
import type { Term } from '../terms/index.js';
import { type Access, accessAt } from './access.js';
import { covers, joined, overlap, spanOf, touches, widened } from './address-space.js';
import { type Anchored, NARROW } from './anchors.js';
import type { Lineage } from './lineage.js';
import type { World } from './world.js';

/**
 * `own` memory is the stack and the side's sections, and its addresses are nominal. `free` memory is all the rest,
 * globals and buffers too, and its addresses are real.
 */
export interface Located extends Access {
  readonly zone: 'own' | 'free';
  /** The block that it lies in, if that is known. */
  readonly block?: Block;
  /** The nominal addresses that it can touch. Always present in `own` memory. */
  readonly range?: AddressRange;
}

/** Where the bytes of an access from `at` upwards are, for the inputs that meet `when`. */
export interface Part {
  readonly place: Located;
  readonly at: number;
  readonly when: Term;
}

/** The inputs that make an access, and a simpler condition that they meet too. */
export interface Occasion {
  readonly when: Term;
  readonly roughly: Term;
}

/** Neighbouring areas of one block and one zone, which an access may straddle. */
export interface Stretch extends AddressRange {
  readonly block: Block;
  readonly zone: Located['zone'];
}

function stretchesOf(areas: readonly Area[]): Stretch[] {
  const stretches: Stretch[] = [];
  for (const area of areas.filter(({ kind }) => kind !== 'caller')) {
    const [{ start, end, block }, zone, last] = [area, isPrivate(area) ? 'own' : 'free', stretches.at(-1)] as const;
    if (last?.end === start && last.block === block && last.zone === zone) last.end = end;
    else stretches.push({ start, end, block, zone });
  }
  return stretches;
}

/**
 * One side's addresses. One that has a block's base in it, and provably stays within the block, is in that block. One
 * that has no base in it is an input pointer, which the caller cannot aim at the callee's own memory. Any other is
 * compared with everything, byte by byte.
 */
export class Pointers {
  readonly stretches: Stretch[];
  private readonly mode: Mode;
  private readonly lineage: Lineage;
  private readonly roaming = new Set<string>();

  constructor(
    private readonly world: World,
    side: number,
  ) {
    const program = world.layout.programs[side];
    this.mode = program.mode;
    this.stretches = stretchesOf(world.layout.areas[side]);
    this.lineage = world.lineages[side];
  }

  /** The short way, for an access that is at one fixed place in own memory. */
  cellAt(address: Term, size: number): Part | undefined {
    const { block, nominal } = this.world.anchors.split(address) ?? { block: FIXED, nominal: address };
    const range = nominal.known === undefined ? undefined : spanOf(nominal.known, size);
    const stretch = range && this.covering(block, range);
    if (!range || stretch?.zone !== 'own') return undefined;
    return { place: this.within(stretch, nominal, size, range), at: 0, when: address.lift(1, 1n) };
  }

  locate(address: Term, size: number, occasion: Occasion): Part[] {
    const { anchors, steering } = this.world;
    const access = accessAt(address, size);
    const anchored = anchors.split(address);
    if (anchored?.block.kind === 'buffer') {
      const { block } = anchored;
      const real = steering?.align(block, anchors.placed(anchored)) ?? anchors.placed(anchored);
      return [{ place: { ...accessAt(real, size), zone: 'free', block }, at: 0, when: occasion.when.like(1) }];
    }
    if (anchored) return this.near(anchored, access, occasion);
    const derived = anchors.derivedAddress(address);
    const rest = derived.known === 0n ? occasion.when : occasion.when.and(derived.not());
    const block = derived.known === 1n ? undefined : this.confining(access, rest);
    if (block) {
      const nominal = block === FIXED ? address : address.sub(anchors.shift(block, this.mode));
      return this.near({ block, nominal }, access, occasion);
    }
    if (derived.known !== 0n) return this.anywhere(access, derived, occasion, this.stretches);
    if (steering) return [this.outside(accessAt(steering.align(undefined, address), size), occasion, undefined)];
    return [this.outside(access, occasion, this.fixedRange(access, occasion))];
  }

  /** The place of an access that lies within `range`, which `stretch` covers. */
  within({ block, zone }: Stretch, nominal: Term, size: number, range: AddressRange): Located {
    const address = zone === 'own' || block === FIXED ? nominal : this.world.anchors.placed({ block, nominal });
    return { ...accessAt(address, size), zone, block, range };
  }

  /** The place of an access that provably stays in one stretch of its block. Otherwise its range, if that is narrow. */
  settle(anchored: Anchored, size: number, occasion: Occasion): { place?: Located; range?: AddressRange } {
    const { oracle, steering } = this.world;
    const { block } = anchored;
    const nominal = steering?.align(block, anchored.nominal) ?? anchored.nominal;
    const tryRange = (range: AddressRange | undefined): ReturnType<Pointers['settle']> => {
      const stretch = range && this.covering(block, range);
      return { range, place: stretch && this.within(stretch, nominal, size, range) };
    };
    const { min, max } = nominal.facts;
    const plain = tryRange(max - min <= NARROW ? { start: min, end: max + BigInt(size) } : undefined);
    if (plain.place || min === max) return plain;
    const known = steering?.range(nominal);
    const steered = tryRange(known && { start: known.start, end: known.end + BigInt(size - 1) });
    if (steered.place) return steered;
    const bounded = tryRange(this.bounds(nominal, size, occasion) ?? plain.range);
    if (bounded.place) return bounded;
    const example = oracle.findQuickly(occasion.when);
    const likely = example.kind === 'found' ? example.sample.value(nominal) : accessAt(nominal, size).offset;
    const stretch = this.covering(block, { start: likely, end: likely + BigInt(size) });
    const stays = stretch && oracle.possible(occasion.when.and(isInside(nominal, size, stretch).not())) === false;
    return stays ? tryRange(stretch) : bounded;
  }

  private covering(block: Block, { start, end }: AddressRange): Stretch | undefined {
    return this.stretches.find((each) => each.start <= start && end <= each.end && each.block === block);
  }

  private bounds(address: Term, size: number, { when, roughly }: Occasion): AddressRange | undefined {
    const { oracle } = this.world;
    const bounds =
      oracle.bounds(address, roughly, NARROW) ?? (roughly === when ? undefined : oracle.bounds(address, when, NARROW));
    return bounds && { start: bounds[0], end: bounds[1] + BigInt(size) };
  }

  private near(anchored: Anchored, access: Access, occasion: Occasion): Part[] {
    const { block, nominal } = anchored;
    const always = occasion.when.like(1);
    const { place, range } = this.settle(anchored, access.size, occasion);
    if (place?.zone === 'free') this.world.footprint.note(place, occasion.when, always.not(), false);
    if (place) return [{ place, at: 0, when: always }];
    const others = this.stretches.filter((each) => each.block !== block);
    const own = this.stretches.filter((each) => each.block === block && (!range || overlap(each, range)));
    if (block === FIXED && range) {
      // A number names a place in the process's image, which nothing that a loader moves shares with it.
      const exact = accessAt(nominal, access.size);
      return own.some(({ zone }) => zone === 'own')
        ? this.anywhere(exact, always, occasion, own)
        : [this.outside(exact, occasion, range)];
    }
    // The stack is far from the program, so an access just off the edge of one is not in the other.
    const isNearby = range && covers(joined([widened(block, NARROW)]), range);
    const reachable = others.filter((each) => !isNearby || (each.block.kind !== 'stack' && block.kind !== 'stack'));
    return this.anywhere(access, always, occasion, [...own, ...reachable]);
  }

  /** For a pointer that is a number, as one that `given` pins: the addresses that it can touch. */
  private fixedRange({ address, offset, size }: Access, occasion: Occasion): AddressRange | undefined {
    const { min, max } = address.facts;
    if (max - min <= NARROW) return { start: min, end: max + BigInt(size) };
    const matters = this.stretches.some(({ zone }) => zone === 'free');
    return matters && BigInt.asIntN(this.mode, offset) >= NARROW ? this.bounds(address, size, occasion) : undefined;
  }

  private outside(access: Access, { when }: Occasion, range: AddressRange | undefined): Part {
    this.world.footprint.note(access, when, when.like(1), range !== undefined);
    return { place: { ...access, zone: 'free', block: range && FIXED, range }, at: 0, when: when.like(1) };
  }

  /** For the inputs that meet `exact`, each byte is in whichever of the stretches its address is in. */
  private anywhere(access: Access, exact: Term, { when }: Occasion, stretches: readonly Stretch[]): Part[] {
    const { anchors, footprint, budget } = this.world;
    footprint.note(access, when, exact.not(), false);
    return Array.from({ length: access.size }, (_, at): Part[] => {
      budget.check();
      const address = access.address.add(at);
      const own = stretches.flatMap((stretch): Part | [] => {
        const nominal = stretch.block === FIXED ? address : address.sub(anchors.shift(stretch.block, this.mode));
        const inside = stretch.zone === 'own' ? exact.and(isInside(nominal, 1, stretch)) : exact.like(0);
        const { known } = nominal;
        const range = known === undefined ? stretch : { start: known, end: known + 1n };
        return inside.known === 0n ? [] : { place: this.within(stretch, nominal, 1, range), at, when: inside };
      });
      const elsewhere = own.reduce((none, part) => none.and(part.when.not()), exact.like(1));
      return [...own, { place: { ...accessAt(address, 1), zone: 'free' }, at, when: elsewhere }];
    }).flat();
  }

  /**
   * A block that the path, or `assume`, may be holding an address near, although its base is not in the address. That
   * takes a block whose place is known, or has been looked at. To call it an input pointer would rule the path out.
   */
  private confining({ address, offset, size }: Access, when: Term): Block | undefined {
    const { anchors, oracle } = this.world;
    if (this.lineage.mayBeOwn(address)) return FIXED;
    const isExposed = [when, ...oracle.assumptions].some((condition) => anchors.derived(condition).known !== 0n);
    const exposed = this.stretches.filter(({ block, zone }) => block === FIXED || (isExposed && zone === 'own'));
    const key = `${address.id} ${when.id}`;
    if (exposed.length === 0 || this.roaming.has(key)) return undefined;
    const nearness = exposed.map(({ block, ...range }) => {
      const nominal = block === FIXED ? address : address.sub(anchors.shift(block, this.mode));
      return touches(nominal, size, [widened(range, NARROW)]);
    });
    const nearAny = nearness.reduce((any, each) => any.or(each));
    if (nearAny.known === 0n || oracle.possible(when.and(nearAny.not()))) return void this.roaming.add(key);
    const example = oracle.findQuickly(when);
    const index = example.kind === 'found' ? nearness.findIndex((near) => example.sample.holds(near)) : -1;
    return (exposed[index] ?? exposed.find((each) => contains(each, offset)) ?? exposed[0]).block;
  }
}

export function isInside(address: Term, size: number, { start, end }: AddressRange): Term {
  const places = end - start - BigInt(size - 1);
  return places > 0n ? address.sub(start).ult(places) : address.lift(1, 0n);
}

export function mayMeet(a: Located, b: Located): boolean {
  if (a.zone !== b.zone) return false;
  if (a.block && b.block && a.block !== b.block) return a.block.overlaps?.has(b.block) ?? false;
  return !a.range || !b.range || overlap(a.range, b.range);
}
