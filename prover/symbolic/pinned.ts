// Large stretches of `given` memory, which make no terms until they are read.
import type { Bits } from '../../core/bits/bits.js';
import { join } from '../../core/bits/combine.js';
import { constant } from '../../core/bits/concrete.js';
import type { Approximation } from '../../emulator/machine.js';
import type { Term } from '../terms/index.js';
import type { Located } from './pointers.js';
import { pickEntry } from './table.js';
import type { World } from './world.js';

const LARGEST_TABLE = 1n << 14n;

interface Pin {
  zone: Located['zone'];
  address: Term;
  bytes: Uint8Array;
  /** The value of every byte, if they are all the same. */
  fill: number | undefined;
  /** For a read that can be anywhere in it: equal offsets give equal bytes, and a sample knows which. */
  contents: Approximation;
}

export class PinnedMemory {
  private readonly pins: Pin[] = [];

  constructor(private readonly world: World) {}

  add(zone: Located['zone'], address: Term, bytes: Uint8Array): void {
    const isUniform = Buffer.compare(bytes.subarray(1), bytes.subarray(0, -1)) === 0;
    const estimate: Approximation['estimate'] = ([offset]) => {
      const value = BigInt(bytes[Number(offset)] ?? 0);
      return { value, low: value, high: value };
    };
    const contents = { name: `given ${this.pins.length}`, width: 8, estimate };
    this.pins.push({ zone, address, bytes, fill: isUniform ? bytes[0] : undefined, contents });
  }

  /** What a place starts with, given what it would hold if nothing were pinned. */
  over(place: Located, unpinned: () => Bits): Bits {
    const pins = this.pins.filter(({ zone }) => zone === place.zone);
    if (pins.length === 0) return unpinned();
    const beneath = unpinned();
    return join(
      Array.from({ length: place.size }, (_, at) => {
        const covering = pins.map((pin) => this.byteOf(pin, place.address.add(at)));
        const value = covering.reduce((old, [inside, byte]) => inside.ite(byte(), old), beneath.extract(8 * at, 8));
        // Where pins overlap they agree. Saying so only for the bytes that are read is what keeps them cheap.
        const possible = covering.filter(([inside]) => inside.known !== 0n);
        for (const [inside, byte] of possible.length > 1 ? possible : []) {
          const agrees = inside.not().or(value.eq(byte()));
          if (agrees.known === undefined) this.world.oracle.assume(agrees);
        }
        return value;
      }),
    );
  }

  private byteOf(pin: Pin, address: Term): [inside: Term, byte: () => Bits] {
    const offset = address.sub(pin.address);
    const inside = offset.ult(pin.bytes.length);
    return [inside, () => (inside.known === 0n ? constant(8, 0) : this.lookUp(pin, offset))];
  }

  private lookUp({ bytes, fill, contents }: Pin, offset: Term): Bits {
    if (fill !== undefined) return constant(8, fill);
    const { min, max } = offset.facts;
    const last = max < bytes.length ? max : BigInt(bytes.length - 1);
    if (last - min >= LARGEST_TABLE) return this.world.unknowns.approximate(contents, [offset]);
    const entries = Array.from(bytes.subarray(Number(min), Number(last) + 1), (byte) => constant(8, byte));
    return pickEntry(this.world, entries, offset.sub(min), 0);
  }
}
