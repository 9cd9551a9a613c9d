import { Concrete, type UndefinedSource } from '../core/bits/concrete.js';
import { bytesOf, littleEndian } from '../core/bytes.js';
import { PAGE_SIZE } from '../core/layout.js';
import { type AddressRange, contains } from '../core/program.js';

export class Page {
  readonly view: DataView;
  /** Per byte, the bits that are undefined. Absent while there are none. */
  unknown: Uint8Array | undefined;
  /** What left them so, by offset, or else under `WHOLE_PAGE`. */
  sources: Map<number, UndefinedSource | undefined> | undefined;

  constructor(readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, PAGE_SIZE);
  }

  copy(): Page {
    const page = new Page(newPageBytes());
    page.bytes.set(this.bytes);
    page.unknown = this.unknown?.slice();
    page.sources = this.sources && new Map(this.sources);
    return page;
  }
}

const WHOLE_PAGE = -1;
const PAGES_PER_SLAB = 64;
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/** Pages are cut from slabs, since allocating a buffer costs more than running a short example. */
function newPageBytes(): Uint8Array {
  if (slabUsed === slab.byteLength) [slab, slabUsed] = [new ArrayBuffer(PAGE_SIZE * PAGES_PER_SLAB), 0];
  slabUsed += PAGE_SIZE;
  return new Uint8Array(slab, slabUsed - PAGE_SIZE, PAGE_SIZE);
}

export const ZERO_PAGE: Page = new Page(newPageBytes());

/** By the offset at which each starts. */
const sharedPages = new WeakMap<Uint8Array, Map<number, Page>>();

const blanks = new WeakSet<Uint8Array>();

/** Zeros for `share`, which then never has to look at them. */
export function zeroBytes(size: number): Uint8Array {
  const bytes = new Uint8Array(size);
  blanks.add(bytes);
  return bytes;
}

function sharedPage(bytes: Uint8Array, from: number): Page {
  if (blanks.has(bytes)) return ZERO_PAGE;
  const pages = sharedPages.get(bytes) ?? new Map<number, Page>();
  let page = pages.get(from);
  if (!page) {
    page = new Page(new Uint8Array(bytes.buffer, bytes.byteOffset + from, PAGE_SIZE));
    sharedPages.set(bytes, pages.set(from, page));
  }
  return page;
}

export function pageNumberOf(address: bigint): number {
  return Number(address >> 12n);
}

export function addressOfPage(number: number): bigint {
  return BigInt(number) << 12n;
}

/** Sparse memory in pages that are copied when first written. Unmapped memory reads as zero here; engines ask first. */
export class Memory {
  /** Mapped pages by number, apart from those of `reserved` that nothing has written to. */
  readonly pages: Map<number, Page>;
  /** The pages that this copy has written to, and so shares with no other. */
  private readonly owned = new Set<number>();
  private readonly firstReserved: number;
  private readonly endReserved: number;

  /** `reserved` is mapped and zero from the start, at no cost: the stack. */
  constructor(
    readonly reserved: AddressRange,
    pages?: ReadonlyMap<number, Page>,
  ) {
    this.pages = new Map(pages);
    this.firstReserved = pageNumberOf(reserved.start);
    this.endReserved = pageNumberOf(reserved.end);
  }

  copy(): Memory {
    this.owned.clear();
    return new Memory(this.reserved, this.pages);
  }

  /** The page, if it is mapped. Do not write to it. */
  page(number: number): Page | undefined {
    return (
      this.pages.get(number) ?? (number >= this.firstReserved && number < this.endReserved ? ZERO_PAGE : undefined)
    );
  }

  /** Maps the page if need be. */
  writablePage(number: number): Page {
    if (this.owned.has(number)) return this.pages.get(number) as Page;
    const page = this.pages.get(number)?.copy() ?? new Page(newPageBytes());
    this.pages.set(number, page);
    this.owned.add(number);
    return page;
  }

  /** Keeps a mapped page in `home`, until the function that this returns is called. Make no copy meanwhile. */
  lend(number: number, home: Page): () => void {
    const [original, wasListed, wasOwned] = [this.page(number) as Page, this.pages.has(number), this.owned.has(number)];
    home.bytes.set(original.bytes);
    home.unknown = original.unknown?.slice();
    home.sources = original.sources && new Map(original.sources);
    this.pages.set(number, home);
    this.owned.add(number);
    return () => {
      if (home.unknown && Buffer.compare(home.unknown, ZERO_PAGE.bytes) === 0) home.unknown = undefined;
      if (home.unknown || original.unknown || Buffer.compare(home.bytes, original.bytes) !== 0) {
        this.pages.set(number, home.copy());
        return;
      }
      if (wasListed) this.pages.set(number, original);
      else this.pages.delete(number);
      if (!wasOwned) this.owned.delete(number);
    };
  }

  /** Maps, as zeros, the pages of the range that are not mapped yet. */
  map(address: bigint, size: number): void {
    eachSpan(address, size, (number) => {
      if (!this.page(number)) this.pages.set(number, ZERO_PAGE);
    });
  }

  /** The first address of the range that is not mapped. */
  firstUnmapped(address: bigint, size: number): bigint | undefined {
    let found: bigint | undefined;
    eachSpan(address, size, (number, offset) => {
      if (!this.page(number)) found ??= addressOfPage(number) + BigInt(offset);
    });
    return found;
  }

  readBytes(address: bigint, size: number): Uint8Array {
    const bytes = new Uint8Array(size);
    eachSpan(address, size, (number, offset, done, count) => {
      bytes.set((this.page(number) ?? ZERO_PAGE).bytes.subarray(offset, offset + count), done);
    });
    return bytes;
  }

  writeBytes(address: bigint, bytes: Uint8Array): void {
    eachSpan(address, bytes.length, (number, offset, done, count) => {
      const page = this.writablePage(number);
      page.bytes.set(count === bytes.length ? bytes : bytes.subarray(done, done + count), offset);
      page.unknown?.fill(0, offset, offset + count);
    });
  }

  /** As `writeBytes`, but whole pages are shared with `bytes` until they are written to. Never change `bytes`. */
  share(address: bigint, bytes: Uint8Array): void {
    eachSpan(address, bytes.length, (number, offset, done, count) => {
      if (count < PAGE_SIZE)
        this.writeBytes(addressOfPage(number) + BigInt(offset), bytes.subarray(done, done + count));
      else {
        this.pages.set(number, sharedPage(bytes, done));
        this.owned.delete(number);
      }
    });
  }

  holds(address: bigint, bytes: Uint8Array): boolean {
    let isSame = true;
    eachSpan(address, bytes.length, (number, offset, done, count) => {
      const page = this.page(number) ?? ZERO_PAGE;
      if (count === PAGE_SIZE && page === sharedPage(bytes, done)) return;
      isSame &&= Buffer.compare(page.bytes.subarray(offset, offset + count), bytes.subarray(done, done + count)) === 0;
    });
    return isSame;
  }

  read(address: bigint, size: number): Concrete {
    // By halves, since adding one page at a time would take time with the square of the size.
    if (size > PAGE_SIZE) {
      const low = this.read(address, size >> 1);
      const high = this.read(BigInt.asUintN(64, address + BigInt(size >> 1)), size - (size >> 1));
      const joined = (part: 'value' | 'unknown'): bigint => low[part] | (high[part] << BigInt(low.width));
      return new Concrete(size * 8, joined('value'), joined('unknown'), low.source ?? high.source);
    }
    let [value, unknown] = [0n, 0n];
    let source: UndefinedSource | undefined;
    eachSpan(address, size, (number, offset, done, count) => {
      const page = this.page(number) ?? ZERO_PAGE;
      value |= littleEndian(page.bytes, offset, count) << BigInt(8 * done);
      if (!page.unknown) return;
      unknown |= littleEndian(page.unknown, offset, count) << BigInt(8 * done);
      for (let at = offset; at < offset + count && !source; at++)
        if (page.unknown[at]) source = page.sources?.get(page.sources.has(at) ? at : WHOLE_PAGE);
    });
    return new Concrete(size * 8, value, unknown, source);
  }

  write(address: bigint, { width, value, unknown, source }: Concrete): void {
    const size = width / 8;
    if (unknown === 0n) {
      this.writeBytes(address, bytesOf(value, size));
      return;
    }
    const [bytes, gaps] = [bytesOf(value, size), bytesOf(unknown, size)];
    this.writeBytes(address, bytes);
    eachSpan(address, size, (number, offset, done, count) => {
      const page = this.writablePage(number);
      page.unknown ??= new Uint8Array(PAGE_SIZE);
      page.unknown.set(count === size ? gaps : gaps.subarray(done, done + count), offset);
      if (count === PAGE_SIZE) page.sources = new Map([[WHOLE_PAGE, source]]);
      else {
        page.sources ??= new Map();
        for (let at = offset; at < offset + count; at++) page.sources.set(at, source);
      }
    });
  }
}

/** The mapped pages outside the stack, with neighbours joined. */
export function regionsOf(memory: Memory): AddressRange[] {
  const regions: AddressRange[] = [];
  for (const start of [...memory.pages.keys()].sort((a, b) => a - b).map(addressOfPage)) {
    if (contains(memory.reserved, start)) continue;
    const last = regions.at(-1);
    if (last?.end === start) last.end += BigInt(PAGE_SIZE);
    else regions.push({ start, end: start + BigInt(PAGE_SIZE) });
  }
  return regions;
}

const PAGE_COUNT = 2 ** 52;

/** Visits the part of a range that lies in each page. Addresses wrap at 2^64. */
function eachSpan(
  address: bigint,
  size: number,
  visit: (pageNumber: number, offset: number, done: number, count: number) => void,
): void {
  let number = pageNumberOf(address);
  let offset = Number(address & 0xfffn);
  for (let done = 0; done < size; number = (number + 1) % PAGE_COUNT, offset = 0) {
    const count = Math.min(size - done, PAGE_SIZE - offset);
    visit(number, offset, done, count);
    done += count;
  }
}
