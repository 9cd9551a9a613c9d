import type { Bits } from '../../core/bits/bits.js';
import type { AddressRange } from '../../core/program.js';

/** A byte that was stored at a fixed address. Keeping the whole word spares cutting it up and joining it again. */
export interface Cell {
  readonly word: Bits;
  readonly index: number;
  /** How long the log of other stores was at the time. */
  readonly time: number;
}

/** One path's stores to fixed addresses in own memory. Copies share their content until they change it. */
export class Cells {
  private shared = false;

  constructor(private bytes: Map<bigint, Cell> = new Map()) {}

  copy(): Cells {
    const copy = new Cells(this.bytes);
    this.shared = copy.shared = true;
    return copy;
  }

  get(address: bigint): Cell | undefined {
    return this.bytes.get(address);
  }

  addresses(): bigint[] {
    return [...this.bytes.keys()];
  }

  set(address: bigint, word: Bits, time: number): void {
    if (this.shared) [this.bytes, this.shared] = [new Map(this.bytes), false];
    for (let index = 0; index < word.width / 8; index++) this.bytes.set(address + BigInt(index), { word, index, time });
  }

  /** What is left of each stored word within a range. */
  wordsWithin({ start, end }: AddressRange): { address: bigint; size: number; word: Bits }[] {
    const addresses =
      end - start < this.bytes.size
        ? Array.from({ length: Number(end - start) }, (_, i) => start + BigInt(i)).filter((at) => this.bytes.has(at))
        : this.addresses()
            .filter((at) => at >= start && at < end)
            .sort((a, b) => Number(a - b));
    const words: { address: bigint; size: number; word: Bits }[] = [];
    for (const address of addresses) {
      const last = words.at(-1);
      if (last && this.continues(address)) last.size++;
      else words.push({ address, size: 1, word: (this.get(address) as Cell).word });
    }
    return words;
  }

  /** Whether the byte at `address` belongs with the one before it. */
  continues(address: bigint): boolean {
    const [before, cell] = [this.get(address - 1n), this.get(address)];
    if (!before || !cell) return before === cell;
    return before.word === cell.word && before.index + 1 === cell.index && before.time === cell.time;
  }

  /** The words in which the two may differ. */
  differences(other: Cells): { address: bigint; size: number }[] {
    if (this.bytes === other.bytes) return [];
    const addresses: bigint[] = [];
    for (const [address, cell] of this.bytes) if (other.get(address) !== cell) addresses.push(address);
    for (const address of other.bytes.keys()) if (!this.get(address)) addresses.push(address);
    const words: { address: bigint; size: number }[] = [];
    for (const address of addresses.sort((a, b) => Number(a - b))) {
      const last = words.at(-1);
      const adjacent = last && last.address + BigInt(last.size) === address;
      if (adjacent && this.continues(address) && other.continues(address)) last.size++;
      else words.push({ address, size: 1 });
    }
    return words;
  }
}
