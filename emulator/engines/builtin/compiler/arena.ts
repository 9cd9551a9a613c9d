// A run's memory, as compiled code has it. Pages move into WebAssembly's memory once they are touched, and the
// interpreter goes on using them there.
import { PAGE_SIZE } from '../../../../core/layout.js';
import type { AddressRange } from '../../../../core/program.js';
import { growTo } from '../../../../core/wasm/binary.js';
import { complement, type Guard, within } from '../../../access.js';
import { addressOfPage, type Memory, Page, pageNumberOf, regionsOf } from '../../../memory.js';
import { isCanonical } from '../concrete-machine.js';
import { Frame } from './frame.js';
import { MOST_WINDOWS, NOWHERE, PAGES, SHADOW_DISTANCE, WINDOW, WINDOWS, WINDOWS_END } from './layout.js';

export type Access = 'read' | 'write';

/** Mapped pages in a row, by their numbers. Those from `low` up to `high` have moved in, each at its place from `host`. */
export interface Stretch {
  readonly first: number;
  readonly end: number;
  readonly host: number;
  low: number;
  high: number;
}

export class Arena {
  readonly memory = new WebAssembly.Memory({ initial: 0 });
  declare frame: Frame;
  declare bytes: Uint8Array;
  /** The same bytes, for comparing. */
  declare buffer: Buffer;
  stretches: Stretch[] = [];
  /** Whether any byte that has moved in is undefined, or has been. */
  shadowed = false;
  shadowDistance = 0;
  declare private guest: Memory;
  private allowed: Record<Access, AddressRange[]> = { read: [], write: [] };
  private readonly moved: { page: Page; moveBack: () => void }[] = [];
  /** How many windows the pages that have moved in give. */
  private readonly standing = { read: 0, write: 0 };

  /** Takes on a run. Stores to `unwritable` are left to the interpreter. */
  open(guest: Memory, guard: Guard | undefined, unwritable: readonly AddressRange[]): void {
    const forbidden = (ranges?: readonly AddressRange[]): AddressRange[] => (ranges ? complement(ranges) : []);
    this.allowed = {
      read: complement(forbidden(guard?.readable)),
      write: complement([...forbidden(guard?.writable), ...unwritable]),
    };
    let host = PAGES;
    const ranges = [guest.reserved, ...regionsOf(guest)].filter(
      ({ start, end }) => isCanonical(start) && isCanonical(end - 1n),
    );
    this.stretches = ranges.map(({ start, end }) => {
      const size = Number(end - start);
      host += size;
      return { first: pageNumberOf(start), end: pageNumberOf(end), host: host - size, low: 0, high: 0 };
    });
    growTo(this.memory, 2 * host);
    const { buffer } = this.memory;
    if (this.bytes?.buffer !== buffer) [this.frame, this.bytes] = [new Frame(buffer), new Uint8Array(buffer)];
    this.buffer = Buffer.from(buffer);
    this.frame.forget();
    this.frame.cells[SHADOW_DISTANCE / 4] = host;
    [this.guest, this.shadowed, this.shadowDistance] = [guest, false, host];
    this.placeWindows();
  }

  /** Gives the run its pages back. */
  close(): void {
    for (const { moveBack } of this.moved.splice(0)) moveBack();
  }

  /** Moves in the page of an address. A stretch at least doubles each time, so that a walk over it takes few steps. */
  touch(address: bigint): void {
    const number = pageNumberOf(address);
    const stretch = this.stretchOf(number);
    if (!stretch || (stretch.low <= number && number < stretch.high)) return;
    if (stretch.low === stretch.high) [stretch.low, stretch.high] = [number, number];
    const { low, high, first, end } = stretch;
    if (number < low) stretch.low = Math.max(first, Math.min(number, 2 * low - high));
    else stretch.high = Math.min(end, Math.max(number + 1, 2 * high - low));
    for (let each = stretch.low; each < stretch.high; each++)
      if (each < low || each >= high) this.moveIn(stretch, each);
    this.placeWindows();
  }

  /** Where an address lies in `bytes`. */
  hostOf(address: bigint): number {
    const { host, first } = this.stretchOf(pageNumberOf(address)) as Stretch;
    return host + Number(address - addressOfPage(first));
  }

  /** From now on, keeps track of which bits are undefined. */
  shadow(): void {
    if (this.shadowed) return;
    this.shadowed = true;
    this.bytes.fill(0, NOWHERE + this.shadowDistance, NOWHERE + this.shadowDistance + 1024);
    for (const { page } of this.moved) this.shadowPage(page);
  }

  /** Zeros a range of `bytes`, and says which bits of each are undefined. */
  clear(from: number, to: number, unknown: number = 0): void {
    this.bytes.fill(0, from, to);
    if (this.shadowed) this.bytes.fill(unknown, from + this.shadowDistance, to + this.shadowDistance);
  }

  /** Allows more than the guard does, until `closeWindows`. The bytes must have moved in. */
  openWindow(access: Access, start: bigint, length: number, host: number): void {
    const { cells, words } = this.frame;
    const end = cells[WINDOWS_END[access] / 4];
    if (end === MOST_WINDOWS * WINDOW.bytes) return;
    const at = WINDOWS[access] + end;
    words[(at + WINDOW.start) / 8] = start;
    cells[(at + WINDOW.length) / 4] = length;
    cells[(at + WINDOW.host) / 4] = host;
    cells[WINDOWS_END[access] / 4] = end + WINDOW.bytes;
  }

  closeWindows(): void {
    this.keepWindows('read', this.standing.read);
    this.keepWindows('write', this.standing.write);
  }

  /** Hints may still point at the others, so those are made empty. */
  private keepWindows(access: Access, count: number): void {
    const { cells } = this.frame;
    for (let at = count * WINDOW.bytes; at < cells[WINDOWS_END[access] / 4]; at += WINDOW.bytes) {
      cells[(WINDOWS[access] + at + WINDOW.length) / 4] = 0;
    }
    cells[WINDOWS_END[access] / 4] = count * WINDOW.bytes;
  }

  private placeWindows(): void {
    for (const access of ['read', 'write'] as const) {
      this.keepWindows(access, 0);
      for (const { low, high, host, first } of this.stretches) {
        if (low === high) continue;
        for (const { start, end } of within(
          { start: addressOfPage(low), end: addressOfPage(high) },
          this.allowed[access],
        )) {
          this.openWindow(access, start, Number(end - start), host + Number(start - addressOfPage(first)));
        }
      }
      this.standing[access] = this.frame.cells[WINDOWS_END[access] / 4] / WINDOW.bytes;
    }
  }

  private stretchOf(number: number): Stretch | undefined {
    return this.stretches.find(({ first, end }) => first <= number && number < end);
  }

  private moveIn({ host, first }: Stretch, number: number): void {
    const at = host + (number - first) * PAGE_SIZE;
    const page = new Page(this.bytes.subarray(at, at + PAGE_SIZE));
    this.moved.push({ page, moveBack: this.guest.lend(number, page) });
    if (this.shadowed) this.shadowPage(page);
    else if (page.unknown) this.shadow();
  }

  private shadowPage(page: Page): void {
    const at = page.bytes.byteOffset + this.shadowDistance;
    const shadow = this.bytes.subarray(at, at + PAGE_SIZE);
    if (page.unknown) shadow.set(page.unknown);
    else shadow.fill(0);
    page.unknown = shadow;
  }
}

let shared: Arena | undefined;

/** For runs that begin and end without a pause, so that only one has it at a time. */
export function sharedArena(): Arena {
  shared ??= new Arena();
  return shared;
}
