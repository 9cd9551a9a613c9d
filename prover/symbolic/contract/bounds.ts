// Where an access lands under a contract, and when it breaks that.
import { STACK } from '../../../core/layout.js';
import type { AddressRange } from '../../../core/program.js';
import type { Mode } from '../../../core/source.js';
import type { Frame } from '../../contract/buffer.js';
import { type Block, FIXED } from '../../layout/blocks.js';
import type { Term } from '../../terms/index.js';
import { accessAt } from '../access.js';
import type { AccessKind } from '../accesses.js';
import { covers } from '../address-space.js';
import { isInside, type Located, type Occasion, type Part, type Pointers, type Stretch } from '../pointers.js';
import type { World } from '../world.js';
import type { Buffers } from './buffers.js';

export interface Bounded {
  parts: Part[];
  /** What an access that is not allowed reads or writes does not matter, since the claim is already broken. */
  allowed: Term;
}

/** The stack that a side may touch, by nominal address. With no signature it has only its return address above `rsp`. */
function frameOf(mode: Mode, frame: Frame): AddressRange {
  const { start, pointer } = STACK[mode];
  return { start, end: pointer + (frame?.above ?? BigInt(mode / 8)) };
}

/** An address with a base has to stay in that base's block. Any other has to lie wholly in some block. */
export class Bounds {
  private readonly frame: AddressRange;
  private readonly stretches: Stretch[];
  private readonly mode: Mode;

  constructor(
    private readonly world: World,
    private readonly buffers: Buffers,
    private readonly pointers: Pointers,
    side: number,
    frame: Frame,
  ) {
    this.mode = world.layout.programs[side].mode;
    this.frame = frameOf(this.mode, frame);
    this.stretches = pointers.stretches.map((each) =>
      each.block.kind === 'stack' ? { ...each, ...this.frame } : each,
    );
  }

  isInCallersFrame({ block, range }: Located): boolean {
    return block?.kind === 'stack' && range !== undefined && range.end > this.frame.end;
  }

  locate(kind: AccessKind, address: Term, size: number, occasion: Occasion): Bounded {
    const { anchors, footprint } = this.world;
    const always = occasion.when.like(1);
    const anchored = anchors.split(address);
    if (anchored?.block.kind === 'buffer') {
      const part = this.inBuffer(kind, anchored.block, anchors.placed(anchored), size, occasion);
      return { parts: [{ ...part, when: always }], allowed: part.when };
    }
    const { place } = anchored ? this.pointers.settle(anchored, size, occasion) : {};
    const isSettled = place?.range && covers(this.stretches, place.range);
    const parts = isSettled ? [{ place, at: 0, when: always }] : this.candidates(kind, address, size, occasion);
    for (const part of parts) {
      if (part.place.zone === 'free') footprint.note(part.place, occasion.when.and(part.when), always.not(), false);
    }
    return { parts, allowed: parts.reduce((any, { when }) => any.or(when), always.not()) };
  }

  private candidates(kind: AccessKind, address: Term, size: number, occasion: Occasion): Part[] {
    const { anchors } = this.world;
    const anchored = anchors.split(address);
    const own = this.stretches
      .filter(({ block }) => !anchored || block === anchored.block)
      .map((stretch): Part => {
        const { block } = stretch;
        const nominal = anchored?.nominal ?? (block === FIXED ? address : address.sub(anchors.shift(block, this.mode)));
        return {
          place: this.pointers.within(stretch, nominal, size, stretch),
          at: 0,
          when: isInside(nominal, size, stretch),
        };
      });
    const given = anchored
      ? []
      : this.buffers.blocks.map((block) => this.inBuffer(kind, block, address, size, occasion));
    return [...own, ...given].filter(({ when }) => when.known !== 0n);
  }

  private inBuffer(kind: AccessKind, block: Block, real: Term, size: number, { when }: Occasion): Part {
    const { steering, oracle } = this.world;
    const address = steering?.align(block, real) ?? real;
    const offset = this.buffers.offsetIn(block, address);
    const extents = this.buffers.extentsOf(block);
    const surely = (way: Term): boolean =>
      way.known === 1n || (steering ? steering.proves(way) : oracle.possible(when.and(way.not())) === false);
    const plain = extents.flatMap((extent) => extent.plainlyAllows(kind, offset, size));
    const exact = plain.some(surely) ? [when.like(1)] : extents.map((extent) => extent.allows(kind, offset, size));
    const isAllowed = steering !== undefined && plain.length === 0 && exact.some(surely);
    // The counters may settle a likely row only after the access.
    const allowed = [...(steering ? plain : []), ...exact].reduce(
      (any, each) => any.or(each),
      when.like(Number(isAllowed)),
    );
    return { place: { ...accessAt(address, size), zone: 'free', block }, at: 0, when: allowed };
  }
}
