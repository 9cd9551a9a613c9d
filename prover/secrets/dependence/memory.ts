// Memory in a pair of runs that have touched the same addresses so far.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { contains } from '../../../core/program.js';
import type { Block } from '../../layout/blocks.js';
import { type Access, fixedDistance } from '../../symbolic/access.js';
import { overlap, spanOf } from '../../symbolic/address-space.js';
import { Cells } from '../../symbolic/cells.js';
import type { Marks } from './marked.js';
import { either, type Reach, type Regions, SECRET, type Span } from './regions.js';
import type { Facts, Values } from './values.js';

/** A store somewhere in a span. Its `secret` is all or nothing. */
export type Smear = Span & Marks;

export interface Word {
  block: Block;
  address: bigint;
  size: number;
}

/** An access at a computed address, and what it would read if it were made again. */
interface Recent {
  access: Access;
  spans: Span[];
  value: Bits;
}

const MOST_RECENT = 32;

function meet(a: Span, b: Span): boolean {
  return a.region === b.region && overlap(a, b);
}

function whole({ secret, origins }: Marks): Marks {
  return { secret: secret === 0n ? 0n : -1n, origins };
}

/** A fixed place has its own value. Of any other only the marks are kept, and they never go away. */
export class Memory {
  constructor(
    private readonly regions: Regions,
    private readonly values: Values,
    private readonly cells: Map<Block, Cells> = new Map(),
    public smears: readonly Smear[] = [],
    private recent: readonly Recent[] = [],
  ) {}

  copy(): Memory {
    const cells = new Map([...this.cells].map(([block, each]) => [block, each.copy()]));
    return new Memory(this.regions, this.values, cells, this.smears, this.recent);
  }

  load(access: Access, { isFixed, spans }: Reach, facts: Facts): Bits {
    const { address, size } = access;
    const [{ region, start }] = spans;
    if (isFixed) return this.read({ block: region as Block, address: start, size }, facts);
    const earlier = this.recent.find((each) => each.access.address === address && each.access.size === size);
    if (earlier) return earlier.value;
    const marks = this.marksWithin(spans, facts);
    // The entries of a table matter when they are addresses to jump to.
    const isTable = spans.length === 1 && region !== 'free' && region.kind !== 'buffer' && this.isUntouched(spans[0]);
    const value =
      isTable && marks.origins !== 0n && this.values.precision.bounds
        ? this.regions.starting(address, size, facts)
        : this.values.anything(marks, 8 * size);
    this.remember({ access, spans, value });
    return value;
  }

  store(access: Access, { isFixed, spans }: Reach, value: Bits, facts: Facts): void {
    const misses = (other: Recent): boolean => {
      if (other.access.base !== access.base) return !spans.some((a) => other.spans.some((b) => meet(a, b)));
      const distance = fixedDistance(other.access, access);
      return distance >= access.size || distance + other.access.size <= 0;
    };
    const kept = this.recent.filter(misses);
    const [{ region, start }] = spans;
    const unsure = isFixed ? spans.slice(1) : spans;
    if (isFixed) this.regions.requireData(spans[0]);
    if (unsure.length > 0) this.storeSomewhere(unsure, this.values.marksUnder(value, facts), facts);
    this.recent = kept;
    if (isFixed) this.write({ block: region as Block, address: start, size: access.size }, value);
    else this.remember({ access, spans, value });
  }

  storeSomewhere(spans: readonly Span[], marks: Marks, facts: Facts): void {
    if (this.values.isProbing) return;
    for (const span of spans) this.regions.requireData(span);
    this.smear(spans, marks, facts);
  }

  /** Any of the bytes may now hold anything with these marks. */
  smear(spans: readonly Span[], marks: Marks, facts: Facts): void {
    this.forget();
    for (const span of spans) {
      const smear = { ...span, ...whole(marks) };
      for (const word of this.wordsWithin(span)) {
        const before = whole(this.values.marksUnder(this.read(word, facts), facts));
        this.write(word, this.values.anything(either(before, smear), 8 * word.size));
      }
      this.include(smear);
    }
  }

  has(smear: Smear): boolean {
    return this.smears.some(
      ({ region, start, end, secret, origins }) =>
        region === smear.region &&
        start <= smear.start &&
        smear.end <= end &&
        (smear.secret & ~secret) === 0n &&
        (smear.origins & ~origins) === 0n,
    );
  }

  /** For the bytes that have no value of their own. */
  include(smear: Smear): void {
    if (!this.has(smear)) this.smears = [...this.smears, smear];
  }

  /** Keeps of the recent accesses those that `other` has too. */
  forget(other?: Memory): void {
    this.recent = this.recent.filter((each) => other?.recent.includes(each));
  }

  read({ block, address, size }: Word, facts: Facts): Bits {
    const cells = this.cells.get(block);
    const pieces: Bits[] = [];
    for (let done = 0, count = 1; done < size; done += count, count = 1) {
      const first = address + BigInt(done);
      while (done + count < size && (cells?.continues(first + BigInt(count)) ?? true)) count++;
      const cell = cells?.get(first);
      pieces.push(cell ? cell.word.extract(8 * cell.index, 8 * count) : this.unwritten(block, first, count, facts));
    }
    return join(pieces);
  }

  write({ block, address }: Word, value: Bits): void {
    if (!this.cells.has(block)) this.cells.set(block, new Cells());
    this.cells.get(block)?.set(address, value, 0);
  }

  differences(other: Memory): Word[] {
    return [...new Set([...this.cells.keys(), ...other.cells.keys()])].flatMap((block) => {
      const [ours, theirs] = [this, other].map(({ cells }) => cells.get(block) ?? new Cells());
      return ours.differences(theirs).map((word) => ({ block, ...word }));
    });
  }

  marksWithin(spans: readonly Span[], facts: Facts): Marks {
    const all = spans.flatMap((span) => {
      const words = this.wordsWithin(span);
      const isAllWritten = words.reduce((sum, { size }) => sum + BigInt(size), 0n) === span.end - span.start;
      return [
        ...words.map((word) => this.values.marksUnder(this.read(word, facts), facts)),
        ...(isAllWritten ? [] : [this.regions.startingMarks(span), ...this.smears.filter((each) => meet(each, span))]),
      ];
    });
    return whole(all.reduce(either));
  }

  private unwritten(block: Block, address: bigint, size: number, facts: Facts): Bits {
    const span = { region: block, ...spanOf(address, size) };
    const starting = this.regions.starting(this.regions.addressOf(block, address), size, facts);
    const smears = this.smears.filter((each) => meet(each, span));
    if (this.regions.mayOverread(span)) return this.values.anything(SECRET, 8 * size);
    if (smears.length === 0) return starting;
    return this.values.anything(whole(smears.reduce(either, this.values.marksUnder(starting, facts))), 8 * size);
  }

  private isUntouched(span: Span): boolean {
    return this.wordsWithin(span).length === 0 && !this.smears.some((each) => meet(each, span));
  }

  private wordsWithin(span: Span): Word[] {
    const cells = span.region === 'free' ? undefined : this.cells.get(span.region);
    const words: Word[] = [];
    for (const address of cells?.addresses() ?? []) {
      if (!contains(span, address)) continue;
      const last = words.at(-1);
      if (last && last.address + BigInt(last.size) === address && cells?.continues(address)) last.size++;
      else words.push({ block: span.region as Block, address, size: 1 });
    }
    return words;
  }

  private remember(recent: Recent): void {
    this.recent = [recent, ...this.recent.slice(0, MOST_RECENT - 1)];
  }
}
