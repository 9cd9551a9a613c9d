// Chooses where an input's buffers lie, and what is in them.
import { PAGE_SIZE } from '../../core/layout.js';
import type { Random } from '../../core/random.js';
import { bytesAt, type Draft, type Placed, type Region } from './draft.js';
import { FILLS, type Fill, type Filler, type Range } from './fills.js';
import { ALIGNMENTS } from './lengths.js';
import type { Aim, Numbers } from './numbers.js';
import { type Extent, mayShare, placedAt, type SettingOut } from './setting-out.js';
import { rangeOf } from './survey.js';

/** After this many, patterns would mostly repeat themselves. */
const PATTERNED_INPUTS = 20_000;
const JUNK_AROUND = 64;

export class Placer {
  private readonly draft: Draft;
  private readonly ranges = new Map<number, Range | undefined>();
  private filled = 0;

  constructor(
    private readonly setting: SettingOut,
    private readonly random: Random,
    private readonly filler: Filler,
    private readonly numbers: Numbers,
  ) {
    this.draft = setting.draft;
  }

  /** Strings go first, since a count may be the length of one. `attempt` counts the failures so far. */
  placeAll(aim: Aim, attempt: number): boolean {
    const { setting } = this;
    const placed: Placed[] = [];
    for (const strings of [true, false]) {
      for (let index = 0; index < setting.buffers.length; index++) {
        if ((setting.buffers[index].shape === 'string') !== strings) continue;
        if (!setting.traced.knowsShapes || setting.traced.readsContents) setting.evaluate();
        if (!this.place(index, aim, placed, attempt)) return false;
      }
    }
    return true;
  }

  /** The draft must count as an input. */
  learnRanges(): void {
    this.setting.buffers.forEach(({ shape, elementSize }, index) => {
      const { size, rows } = this.draft.placed[index];
      const isSuitable =
        shape !== 'string' && elementSize <= 8 && !this.numbers.elements[index].isFloat && size > 0 && rows === 1;
      if (isSuitable && !this.ranges.has(index)) this.ranges.set(index, rangeOf(this.setting, index));
    });
  }

  private place(index: number, aim: Aim, placed: Placed[], attempt: number): boolean {
    const { draft, setting, random, filler } = this;
    const buffer = setting.buffers[index];
    const isString = buffer.shape === 'string';
    const extent = isString
      ? { count: 1 + this.numbers.lengthFor(index === 0 || random.below(2) ? aim : {}, 1), rows: 1, stride: 0 }
      : setting.extentOf(index);
    if (!extent || extent.count < 0 || extent.rows < 0) return false;
    const pointer = draft.pointers[index];
    const before = draft.numberAt(pointer.at);
    let found: Placed | undefined;
    if (!buffer.optional || random.below(8) > 0) {
      const [region, address] = this.addressFor(index, extent, aim, placed);
      found = placedAt(buffer, region, address, extent);
      if (!found) return false;
    }
    draft.setNumber(pointer, found ? found.address + (buffer.lead ?? 0) : 0);
    for (const [variable, { follows }] of this.numbers.roles) {
      if (follows === index) draft.setNumber(variable, draft.numberAt(variable.at) + (found?.address ?? 0) - before);
    }
    if (!found) return true;
    const { bytes, address: base } = found.region;
    const reach = found.stride * (found.rows - 1);
    const [from, to] = [
      found.address + Math.min(0, reach) - base,
      found.address + Math.max(0, reach) + found.size - base,
    ];
    if (buffer.overread !== 0)
      filler.fill(
        random.pick(FILLS),
        bytes,
        Math.max(found.from - base, from - JUNK_AROUND),
        Math.min(found.to - base, to + JUNK_AROUND),
        { size: 1, isFloat: false },
      );
    const how = aim.fill ?? this.chooseFill(attempt);
    const model = placed.length > 0 ? random.pick(placed) : undefined;
    const element = buffer.lead ? { size: 1 << random.below(4), isFloat: false } : this.numbers.elements[index];
    if (found.rows > 0) filler.fill(how, bytes, from, to, element, model && bytesAt(model));
    const range = this.ranges.get(index);
    if (range) filler.confine(bytes, from, to, element.size, range);
    if (isString) {
      for (let at = bytes.indexOf(0, from); at >= 0 && at < to; at++) bytes[at] ||= 1;
      bytes[to - 1] = 0;
    }
    placed.push(found);
    return true;
  }

  /** Often hard against either end of its region, past which nothing is mapped. */
  private addressFor(index: number, extent: Extent, aim: Aim, placed: readonly Placed[]): [Region, number] {
    const { draft, random, setting } = this;
    const { elementSize, overread, lead = 0 } = setting.buffers[index];
    const alignment = lead ? 1 << random.below(7) : setting.buffers[index].alignment;
    const aligned = (address: number): number => address - (address % alignment);
    const partner = placed.length > 0 && random.below(2) ? random.pick(placed) : undefined;
    const other = partner ? draft.pointers.findIndex(({ at }) => draft.numberAt(at) === partner.address + lead) : -1;
    if (partner && mayShare(setting.buffers, index, other, 'overlap')) {
      const span = random.below(2) ? 20 : Math.max(partner.size, extent.count * elementSize);
      return [partner.region, aligned(partner.address + lead - span + random.below(2 * span + 1))];
    }
    if (partner && mayShare(setting.buffers, index, other, 'same')) return [partner.region, partner.address];
    const region = draft.homes[index];
    const reach = Math.max(0, extent.rows - 1) * extent.stride * elementSize;
    const lowest = region.address + lead + Math.max(0, -reach);
    const kind = aim.offset === undefined ? random.below(8) : 7;
    if (kind < 4) {
      const above = Math.max(0, reach) + extent.count * elementSize + (overread === 'page' ? 0 : overread);
      return [region, aligned(region.address + region.bytes.length - above)];
    }
    const offset = (index === 0 ? aim.offset : undefined) ?? random.below(ALIGNMENTS);
    // Just short of the end of a page, so that all but the shortest cross it.
    return [
      region,
      aligned(lowest + alignment - 1 + (kind === 4 ? 0 : PAGE_SIZE - ALIGNMENTS + ((offset * alignment) % ALIGNMENTS))),
    ];
  }

  /** When inputs keep failing `assume`, the plainest contents are tried. */
  private chooseFill(attempt: number): Fill {
    if (attempt === 5) return 'zeros';
    if (attempt > 5 && attempt % 2 === 0) return 'one constant';
    return this.random.below(3) < (this.filled++ < PATTERNED_INPUTS ? 2 : 1) ? this.random.pick(FILLS) : 'random';
  }
}
