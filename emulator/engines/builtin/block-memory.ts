import { bytesOf, littleEndian } from '../../../core/bytes.js';
import { PAGE_SIZE } from '../../../core/layout.js';
import { type Memory, type Page, pageNumberOf } from '../../memory.js';

/**
 * Memory as compiled blocks see it. It refuses all but the plain case, of defined data inside one mapped page, and can
 * take back the stores of a block that gives up.
 */
export class BlockMemory {
  private readonly overwritten: { page: Page; offset: number; size: number; value: bigint }[] = [];

  constructor(
    private readonly memory: Memory,
    private readonly mayLoad: (address: bigint, size: number) => boolean,
    private readonly mayStore: (address: bigint, size: number) => boolean,
  ) {}

  load(address: bigint, size: number): bigint | undefined {
    const page = this.memory.page(pageNumberOf(address));
    const offset = Number(address & 0xfffn);
    return page && isPlain(page, offset, size) && this.mayLoad(address, size) ? read(page, offset, size) : undefined;
  }

  store(address: bigint, size: number, value: bigint): boolean {
    const old = this.load(address, size);
    if (old === undefined || !this.mayStore(address, size)) return false;
    const page = this.memory.writablePage(pageNumberOf(address));
    const offset = Number(address & 0xfffn);
    this.overwritten.push({ page, offset, size, value: old });
    write(page, offset, size, value);
    return true;
  }

  commit(): void {
    while (this.overwritten.pop());
  }

  rollBack(): void {
    for (const { page, offset, size, value } of this.overwritten.splice(0).reverse()) write(page, offset, size, value);
  }
}

function isPlain({ unknown }: Page, offset: number, size: number): boolean {
  if (offset + size > PAGE_SIZE) return false;
  if (unknown) for (let at = offset; at < offset + size; at++) if (unknown[at] !== 0) return false;
  return true;
}

function read({ view, bytes }: Page, offset: number, size: number): bigint {
  if (size === 8) return view.getBigUint64(offset, true);
  return size === 4 ? BigInt(view.getUint32(offset, true)) : littleEndian(bytes, offset, size);
}

function write({ view, bytes }: Page, offset: number, size: number, value: bigint): void {
  if (size === 8) view.setBigUint64(offset, value, true);
  else if (size === 4) view.setUint32(offset, Number(value), true);
  else bytes.set(bytesOf(value, size), offset);
}
