import { Concrete, type UndefinedSource } from '../core/bits/concrete.js';
import { bytesOf, littleEndian } from '../core/bytes.js';
import { PAGE_SIZE } from '../core/layout.js';
import { type AddressRange, contains } from '../core/program.js';

export class Page {
  readonly view: DataView;
  /** Per byte, the bits that are undefined. Absent while there are none. */
  unknown: Uint8Array | undefined;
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

const PAGES_PER_SLAB = 64;
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/** Pages are cut from slabs, since allocating a buffer costs more than running a short example. */
function newPageBytes(): Uint8Array {
  if (slabUsed === slab.byteLength) [slab, slabUsed] = [new ArrayBuffer(PAGE_SIZE * PAGES_PER_SLAB), 0];
  slabUsed += PAGE_SIZE;
  return new Uint8Array(slab, slabUsed - PAGE_SIZE, PAGE_SIZE);
}

const ZERO_PAGE = new Page(newPageBytes());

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
      page.bytes.set(bytes.subarray(done, done + count), offset);
      page.unknown?.fill(0, offset, offset + count);
    });
  }

  read(address: bigint, size: number): Concrete {
    let [value, unknown] = [0n, 0n];
    let source: UndefinedSource | undefined;
    eachSpan(address, size, (number, offset, done, count) => {
      const page = this.page(number) ?? ZERO_PAGE;
      value |= littleEndian(page.bytes, offset, count) << BigInt(8 * done);
      if (!page.unknown) return;
      unknown |= littleEndian(page.unknown, offset, count) << BigInt(8 * done);
      for (let at = offset; at < offset + count; at++) if (page.unknown[at]) source ??= page.sources?.get(at);
    });
    return new Concrete(size * 8, value, unknown, source);
  }

  write(address: bigint, { width, value, unknown, source }: Concrete): void {
    eachSpan(address, width / 8, (number, offset, done, count) => {
      const page = this.writablePage(number);
      page.bytes.set(bytesOf(value >> BigInt(8 * done), count), offset);
      if (unknown === 0n) {
        page.unknown?.fill(0, offset, offset + count);
        return;
      }
      page.unknown ??= new Uint8Array(PAGE_SIZE);
      page.sources ??= new Map();
      page.unknown.set(bytesOf(unknown >> BigInt(8 * done), count), offset);
      for (let at = offset; at < offset + count; at++) page.sources.set(at, source);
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
