// A compiled claim cannot reach the memory of a run. So its addresses are worked out first, and the bytes fetched for it.
import type { Bits } from '../../core/bits/bits.js';
import { TRUE } from '../../core/bits/concrete.js';
import type { Formula } from '../../emulator/engines/builtin/compiler/formula.js';
import type { Draft } from './draft.js';

/** Copies `size` bytes to the board, as a side has them at its end. False if it cannot, or they are not all defined. */
export type FetchFinal = (side: number, address: number, size: number, to: number) => boolean;

interface Fetch {
  address: Bits;
  size: number;
  /** Absent for memory as the input has it. */
  side: number | undefined;
  /** On the board: the address, and after that word the bytes. */
  at: number;
}

export class Fetches {
  private readonly all = new Map<string, Fetch>();
  private readonly values = new Set<number>();

  constructor(
    private readonly formula: Formula,
    private readonly draft: Draft,
  ) {}

  get isEmpty(): boolean {
    return this.all.size === 0;
  }

  /** Nothing unless it can only be in a buffer, at an address that does not itself depend on memory. */
  load(address: Bits, size: number, side: number | undefined): Bits | undefined {
    const { formula, draft } = this;
    const { id, known, isDoubtful } = formula.graph.adopt(address);
    const isIndirect = formula.addressesBelow([address]).some((source) => this.values.has(source));
    if (!draft.claim.buffers || known !== undefined || isDoubtful || isIndirect) return undefined;
    const key = `${id} ${size} ${side}`;
    const fetch = this.all.get(key) ?? { address, size, side, at: draft.reserve(8 + size) };
    this.all.set(key, fetch);
    for (let done = 0; done < size; done += 8) this.values.add(fetch.at + 8 + done);
    return formula.input(fetch.at + 8, 8 * size);
  }

  /** To be called before the formula has any outputs of its own. The function says whether it got everything. */
  compile(): (fetchFinal?: FetchFinal) => boolean {
    const { formula, draft } = this;
    const fetches = [...this.all.values()];
    if (fetches.length === 0) return () => true;
    for (const { address, at } of fetches) formula.output(at, address);
    const findAddresses = formula.compile(draft.board, TRUE);
    return (fetchFinal) => {
      findAddresses();
      let isWhole = true;
      for (const { size, side, at } of fetches) {
        const address = draft.numberAt(at);
        const home = draft.homeOf(address, size);
        if (!home) isWhole = false;
        else if (side !== undefined) isWhole &&= fetchFinal?.(side, address, size, at + 8) === true;
        else for (let i = 0; i < size; i++) draft.bytes[at + 8 + i] = home.bytes[address - home.address + i];
      }
      return isWhole;
    };
  }
}
