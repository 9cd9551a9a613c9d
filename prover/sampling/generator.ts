// Makes one input after another in a draft. They depend on the seed, and on what earlier ones were found to reach.
import { PAGE_SIZE } from '../../core/layout.js';
import { Random } from '../../core/random.js';
import { FS_BASE, GS_BASE } from '../../core/slots.js';
import { Noise } from '../../emulator/engines/batch/noise.js';
import { bytesAt, contentsOf, type Draft, type Placed, type Snapshot, type Variable } from './draft.js';
import { type Element, FILLS, type Fill, Filler, type Range } from './fills.js';
import { Habits } from './habits.js';
import { ALIGNMENTS, drawLength, farLength, SMALL_LENGTHS } from './lengths.js';
import { mend } from './limits.js';
import { mayShare, placedAt, type SettingOut } from './setting-out.js';
import { type Role, rangeOf, survey } from './survey.js';

const ATTEMPTS = 300;
const LARGEST_CORPUS = 256;
/** For so many inputs after one that reached new code, many are near those that did. */
const EAGER_STEERING = 10_000;
/** Once the small cases are done, an input is followed by this many that differ in contents alone: with other numbers, and without. */
const VARIATIONS = [7, 31];
const LARGEST_KEPT = 1 << 14;
/** The junk in the registers that the code should not read is changed this often: at first, and later. */
const BACKGROUND_PERIODS = [256, 2048];
/** After this many, patterns would mostly repeat themselves. */
const PATTERNED_INPUTS = 20_000;
const JUNK_AROUND = 64;

/** What one attempt is to try, where that is not left to chance. */
interface Aim {
  length?: number;
  offset?: number;
  fill?: Fill;
}

export class Generator {
  /** How many of the next inputs will be the last one with contents from `noise`. It may be cut short. */
  variations = 0;
  readonly noise = new Noise();
  /** How many it has made, apart from those. */
  made = 0;
  /** How often the background has changed. */
  epoch = 0;
  /** Whether there is still code to reach. */
  isSteering = true;
  private readonly random: Random;
  private readonly filler: Filler;
  private readonly draft: Draft;
  private readonly scalars: Variable[];
  readonly roles: Map<Variable, Role>;
  private readonly mentioned: number[];
  private readonly elements: Element[];
  private readonly ranges = new Map<number, Range | undefined>();
  private readonly corpus: Snapshot[] = [];
  /** The last input that was hard to come by. */
  private anchor: Snapshot | undefined;
  /** Every other input goes through the small lengths and the alignments, until it has been this many. */
  private readonly sweepSize: number;
  private calm = 0;
  private keptAt = 0;
  readonly habits: Habits | undefined;

  constructor(
    private readonly setting: SettingOut,
    seed: number,
    constants: readonly bigint[],
  ) {
    const { draft, buffers, varying, traced } = setting;
    const all = [...new Set([...constants, ...traced.constants])];
    [this.draft, this.random] = [draft, new Random(seed)];
    this.filler = new Filler(this.random, all);
    this.mentioned = all.filter((value) => value > 8n && value < 1n << 15n).map(Number);
    this.scalars = [...(draft.room ? [draft.room] : []), ...draft.args, ...varying].filter(
      (each) => !draft.pointers.includes(each),
    );
    this.roles = survey(
      setting,
      this.scalars.filter(({ size }) => size === 8),
    );
    const lengthsVary = this.roles.size > 0 || buffers.some(({ shape }) => shape === 'string');
    this.sweepSize = ALIGNMENTS * (lengthsVary ? SMALL_LENGTHS : 2 * FILLS.length);
    this.habits = draft.room && new Habits(draft, this.scalars);
    this.elements = buffers.map(({ elementSize, float }) => {
      return { size: [8, 4, 2, 1].find((size) => elementSize % size === 0) as number, isFloat: float === true };
    });
  }

  /** Whether the next input will have other junk. */
  get isBackgroundDue(): boolean {
    return this.variations === 0 && this.made % BACKGROUND_PERIODS[Number(this.made >= BACKGROUND_PERIODS[1])] === 0;
  }

  /** False if no input that meets `assume` was found. */
  next(): boolean {
    const { random, made } = this;
    if (this.variations > 0) {
      this.variations--;
      for (let index = 0; index < this.elements.length; index++) this.noise.fill(contentsOf(this.draft.placed[index]));
      return this.setting.evaluate();
    }
    if (this.isBackgroundDue) this.changeBackground();
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const steers =
        this.isSteering &&
        this.corpus.length > 0 &&
        attempt === 0 &&
        made % (made < this.keptAt + EAGER_STEERING ? 4 : 8) === 1;
      const model = steers
        ? random.below(2)
          ? this.corpus.at(-1)
          : random.pick(this.corpus)
        : attempt % 4 === 3
          ? this.anchor
          : undefined;
      if (!(model ? this.vary(model) : this.compose(attempt)) || !this.setting.settle()) continue;
      if (attempt > 0 && (!this.setting.traced.isExact || this.setting.traced.readsContents)) this.learnRanges();
      if (attempt > 2) this.anchor = this.draft.save();
      this.calm = Math.max(0, this.calm - 1);
      if (++this.made > 2 * this.sweepSize && !steers) this.planVariations();
      return true;
    }
    return false;
  }

  /** The draft has reached new code, or was found some other way: inputs near it are worth trying. */
  keep(): void {
    this.anchor = this.draft.save();
    this.keptAt = this.made;
    const isSmall = this.anchor.contents.every(({ length }) => length <= LARGEST_KEPT);
    if (isSmall && this.corpus.length < LARGEST_CORPUS) this.corpus.push(this.anchor);
  }

  /** The last input took long to run, so this many that follow have only small numbers. */
  calmDown(inputs: number): void {
    this.calm = Math.max(this.calm, inputs);
  }

  private planVariations(): void {
    const { buffers, traced } = this.setting;
    const { placed } = this.draft;
    const areFree =
      traced.isExact &&
      !traced.readsContents &&
      buffers.every(
        ({ shape, float }, i) => shape !== 'string' && !float && placed[i].to - placed[i].from <= PAGE_SIZE,
      );
    if (!areFree || !buffers.some(({ access }, i) => access !== 'write' && placed[i].size >= 8)) return;
    this.variations = VARIATIONS[Number(this.scalars.every((each) => this.roles.has(each) || !traced.isFree(each)))];
    this.noise.seed(this.random);
  }

  private changeBackground(): void {
    const { draft, filler } = this;
    const isBlank = this.epoch++ % 8 === 7;
    for (const { at, size, width, slot } of draft.slots) {
      if (slot === FS_BASE || slot === GS_BASE) continue;
      if (width === 1) draft.cells[at / 4] = this.random.below(2);
      else if (isBlank) draft.bytes.fill(0, at, at + size);
      else filler.randomise(draft.bytes, at, at + Math.ceil(width / 8));
    }
    for (const { region } of draft.fixed) filler.randomise(region.bytes, 0, region.bytes.length);
    this.setting.backgroundChanged();
  }

  private aim(): Aim {
    const { made, random } = this;
    const sweep = made / 2;
    if (made % 2 === 0 && sweep < this.sweepSize) return { length: sweep % SMALL_LENGTHS, offset: sweep % ALIGNMENTS };
    // What goes wrong only after thousands of elements is best shown by the same extreme in each.
    if (made % 32 === 31 && made < 1024)
      return { length: -1, fill: made % 64 === 31 ? 'ones' : random.pick(['one extreme', 'random']) };
    return {};
  }

  private lengthFor(aim: Aim, size: number): number {
    const most =
      this.calm > 0 && (aim.length !== -1 || !this.setting.traced.holds)
        ? 300
        : Math.floor((this.draft.homes[0].bytes.length - 2 * PAGE_SIZE) / size);
    return aim.length === -1
      ? farLength(this.random, most)
      : (aim.length ?? drawLength(this.random, this.mentioned, most));
  }

  private compose(attempt: number): boolean {
    const { draft, setting, random } = this;
    const aim = attempt < 2 ? this.aim() : attempt % 8 === 6 ? { length: random.below(4) } : {};
    let isFirst = true;
    for (const variable of this.scalars) {
      const role = this.roles.get(variable);
      if (!role) this.draw(variable);
      else if (role.part === 'count') {
        const length = this.lengthFor(isFirst || random.below(2) ? aim : {}, draft.room ? 8 : this.elements[0].size);
        const base = role.follows === undefined ? 0 : draft.numberAt(draft.pointers[role.follows].at);
        draft.setNumber(variable, base + length * (role.follows === undefined ? 1 : this.elements[role.follows].size));
        isFirst = false;
      } else if (role.part === 'rows') draft.setNumber(variable, random.below(random.below(4) ? 9 : 70));
      else
        draft.setNumber(
          variable,
          (random.below(2) ? 1 << random.below(10) : random.below(200)) * (random.below(4) ? 1 : -1),
        );
    }
    for (let tries = 0; !setting.evaluate() && tries < 8 && mend(setting.traced.limits, draft, random); ) tries++;
    const placed: Placed[] = [];
    for (const strings of [true, false]) {
      for (let index = 0; index < setting.buffers.length; index++) {
        if ((setting.buffers[index].shape === 'string') !== strings) continue;
        if (!setting.traced.knowsShapes || setting.traced.readsContents) setting.evaluate();
        if (!this.place(index, aim, placed, attempt)) return false;
      }
    }
    this.habits?.apply(random);
    for (const { region, access, size } of draft.fixed) {
      if (access !== 'scratch' && size <= PAGE_SIZE) this.fillAnyhow(region.bytes, 0, size);
    }
    return true;
  }

  private fillAnyhow(bytes: Uint8Array, from: number, to: number): void {
    const { random } = this;
    const size = Math.min(1 << random.below(4), (to - from) & (from - to));
    const element = { size, isFloat: size >= 4 && random.below(2) === 0 };
    this.filler.fill(size === to - from ? 'sprinkled' : random.pick(FILLS), bytes, from, to, element);
  }

  private draw(variable: Variable): void {
    const { draft, filler, random } = this;
    const { at, size, width, isFloat } = variable;
    if (width > 64) {
      this.fillAnyhow(draft.bytes, at, at + size);
      draft.bytes.fill(0, at + Math.ceil(width / 8), at + size);
      return;
    }
    const other = random.below(12) === 0 ? random.pick(this.scalars) : undefined;
    if (width === 1) filler.set(random.below(2));
    else if (other?.size === 8)
      filler.halve(draft.cells[other.at / 4] + random.below(2), draft.cells[other.at / 4 + 1]);
    else if (isFloat) filler.float(width, random.below(3) === 0);
    else if (this.calm > 0) filler.set(random.below(1 << random.below(9)));
    else filler.integer(width);
    draft.cells[at / 4] = filler.low;
    if (size > 4) draft.cells[at / 4 + 1] = filler.high;
  }

  /** Chooses a buffer's address and its contents. */
  private place(index: number, aim: Aim, placed: Placed[], attempt: number): boolean {
    const { draft, setting, random, filler } = this;
    const buffer = setting.buffers[index];
    const isString = buffer.shape === 'string';
    const extent = isString
      ? { count: 1 + this.lengthFor(index === 0 || random.below(2) ? aim : {}, 1), rows: 1, stride: 0 }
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
    for (const [variable, { follows }] of this.roles) {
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
    const isPatterned = random.below(3) < (this.made < PATTERNED_INPUTS ? 2 : 1);
    const how =
      aim.fill ??
      (attempt === 5
        ? 'zeros'
        : attempt > 5 && attempt % 2 === 0
          ? 'one constant'
          : isPatterned
            ? random.pick(FILLS)
            : 'random');
    const model = placed.length > 0 ? random.pick(placed) : undefined;
    const element = buffer.lead ? { size: 1 << random.below(4), isFloat: false } : this.elements[index];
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
  private addressFor(
    index: number,
    extent: { count: number; rows: number; stride: number },
    aim: Aim,
    placed: readonly Placed[],
  ): [Placed['region'], number] {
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

  /** Changes one thing about an earlier input. */
  private vary(model: Snapshot): boolean {
    const { draft, random, filler } = this;
    for (const { at, size } of [...this.scalars, ...draft.pointers])
      draft.bytes.set(model.values.subarray(at, at + size), at);
    for (const [i, each] of model.placed.entries())
      if (each.access !== 'scratch') contentsOf(each).set(model.contents[i]);
    const index = random.below(2 * this.elements.length);
    const placed = index < this.elements.length ? model.placed[index] : undefined;
    if (placed && placed.size > 0 && placed.rows > 0) {
      const element = this.elements[index];
      const count = placed.size / element.size;
      if (random.below(2) && !element.isFloat) filler.mentioned();
      else filler.any(element);
      const at =
        placed.address +
        random.below(placed.rows) * placed.stride +
        element.size * random.below(random.below(2) ? count : Math.min(count, 8));
      filler.put(placed.region.bytes, at - placed.region.address, element.size);
    } else if (this.scalars.length > 0) this.draw(random.pick(this.scalars));
    return true;
  }

  private learnRanges(): void {
    this.setting.buffers.forEach(({ shape, elementSize }, index) => {
      const { size, rows } = this.draft.placed[index];
      const isSuitable =
        shape !== 'string' && elementSize <= 8 && !this.elements[index].isFloat && size > 0 && rows === 1;
      if (isSuitable && !this.ranges.has(index)) this.ranges.set(index, rangeOf(this.setting, index));
    });
  }
}
