// Makes one input after another in a draft. They depend on the seed, and on what earlier ones were found to reach.
import { PAGE_SIZE } from '../../core/layout.js';
import { Random } from '../../core/random.js';
import { Noise } from '../../emulator/engines/batch/noise.js';
import { contentsOf, type Draft, type Snapshot, type Variable } from './draft.js';
import { FILLS, Filler } from './fills.js';
import { Habits } from './habits.js';
import { ALIGNMENTS, SMALL_LENGTHS } from './lengths.js';
import { mend } from './limits.js';
import { type Aim, Numbers } from './numbers.js';
import { Placer } from './placer.js';
import type { SettingOut } from './setting-out.js';
import type { Role } from './survey.js';

const ATTEMPTS = 300;
const LARGEST_CORPUS = 256;
/** For so many inputs after one that reached new code, many are near those that did. */
const EAGER_STEERING = 10_000;
/** Once the small cases are done, an input is followed by this many that differ in contents alone: with other numbers, and without. */
const VARIATIONS = [7, 31];
/** By the number of an early input: its length. */
const WITH_EVERY_CONSTANT = new Map([
  [3, 259],
  [11, 1027],
]);
const LARGEST_KEPT = 1 << 14;
/** The junk in the registers that the code should not read is changed this often: at first, and later. */
const BACKGROUND_PERIODS = [256, 2048];

export class Generator {
  /** How many of the next inputs will be the last one with contents from `noise`. It may be cut short. */
  variations = 0;
  readonly noise = new Noise();
  /** How many it has made, apart from those. */
  made = 0;
  /** Whether there is still code to reach. */
  isSteering = true;
  private readonly random: Random;
  private readonly filler: Filler;
  private readonly draft: Draft;
  private readonly numbers: Numbers;
  private readonly placer: Placer;
  private readonly corpus: Snapshot[] = [];
  /** The last input that was hard to come by. */
  private anchor: Snapshot | undefined;
  /** Every other input goes through the small lengths and the alignments, until it has been this many. */
  private readonly sweepSize: number;
  private keptAt = 0;
  readonly habits: Habits | undefined;

  constructor(
    private readonly setting: SettingOut,
    seed: number,
    constants: readonly bigint[],
  ) {
    const { draft, buffers, traced } = setting;
    const all = [...new Set([...constants, ...traced.constants])];
    [this.draft, this.random] = [draft, new Random(seed)];
    this.filler = new Filler(this.random, all);
    this.numbers = new Numbers(setting, this.random, this.filler, all);
    this.placer = new Placer(setting, this.random, this.filler, this.numbers);
    const lengthsVary = this.roles.size > 0 || buffers.some(({ shape }) => shape === 'string');
    this.sweepSize = ALIGNMENTS * (lengthsVary ? SMALL_LENGTHS : 2 * FILLS.length);
    this.habits = draft.room && new Habits(draft, this.numbers.scalars);
  }

  get roles(): ReadonlyMap<Variable, Role> {
    return this.numbers.roles;
  }

  /** Whether the next input will have other junk. */
  get isBackgroundDue(): boolean {
    return this.variations === 0 && this.made % BACKGROUND_PERIODS[Number(this.made >= BACKGROUND_PERIODS[1])] === 0;
  }

  /** False if no input that meets `assume` was found. */
  next(): boolean {
    const { made } = this;
    if (this.variations > 0) {
      this.variations--;
      for (let index = 0; index < this.numbers.elements.length; index++)
        this.noise.fill(contentsOf(this.draft.placed[index]));
      return this.setting.evaluate();
    }
    if (this.isBackgroundDue) this.numbers.changeBackground();
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
      const steers =
        this.isSteering &&
        this.corpus.length > 0 &&
        attempt === 0 &&
        made % (made < this.keptAt + EAGER_STEERING ? 4 : 8) === 1;
      const model = steers ? this.fromCorpus() : attempt % 4 === 3 ? this.anchor : undefined;
      if (!(model ? this.vary(model) : this.compose(attempt)) || !this.setting.settle()) continue;
      if (attempt > 0 && (!this.setting.traced.isExact || this.setting.traced.readsContents)) this.placer.learnRanges();
      if (attempt > 2) this.anchor = this.draft.save();
      this.numbers.calm = Math.max(0, this.numbers.calm - 1);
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

  /** These numbers stand between the inputs so far and new code. */
  focusOn(constants: readonly bigint[]): void {
    this.filler.focusOn(constants);
  }

  /** The last input took long to run, so this many that follow have only small numbers. */
  calmDown(inputs: number): void {
    this.numbers.calm = Math.max(this.numbers.calm, inputs);
  }

  /** The newest is the likeliest to lead further. */
  private fromCorpus(): Snapshot {
    return this.random.below(2) ? this.corpus[this.corpus.length - 1] : this.random.pick(this.corpus);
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
    this.variations =
      VARIATIONS[Number(this.numbers.scalars.every((each) => this.roles.has(each) || !traced.isFree(each)))];
    this.noise.seed(this.random);
  }

  private aim(): Aim {
    const { made, random } = this;
    const sweep = made / 2;
    if (made % 2 === 0 && sweep < this.sweepSize) return { length: sweep % SMALL_LENGTHS, offset: sweep % ALIGNMENTS };
    // A value that is treated specially only in a wide loop should not wait for a long buffer to meet it by chance.
    const length = WITH_EVERY_CONSTANT.get(made);
    if (length && this.filler.large.length > 0) return { length, fill: 'every constant' };
    // What goes wrong only after thousands of elements is best shown by the same extreme in each.
    if (made % 32 === 31 && made < 1024)
      return { length: 'far', fill: made % 64 === 31 ? 'ones' : random.pick(['one extreme', 'random']) };
    return {};
  }

  private compose(attempt: number): boolean {
    const { draft, setting, random } = this;
    const aim = attempt < 2 ? this.aim() : attempt % 8 === 6 ? { length: random.below(4) } : {};
    this.numbers.drawAll(aim);
    for (let tries = 0; !setting.evaluate() && tries < 8 && mend(setting.traced.limits, draft, random); ) tries++;
    if (!this.placer.placeAll(aim, attempt)) return false;
    this.habits?.apply(random);
    for (const { region, access, size } of draft.fixed) {
      if (access !== 'scratch' && size <= PAGE_SIZE) this.numbers.fillAnyhow(region.bytes, 0, size);
    }
    return true;
  }

  /** Changes one thing about an earlier input. */
  private vary(model: Snapshot): boolean {
    const { draft, random, filler } = this;
    for (const { at, size } of [...this.numbers.scalars, ...draft.pointers])
      draft.bytes.set(model.values.subarray(at, at + size), at);
    for (const [i, each] of model.placed.entries())
      if (each.access !== 'scratch') contentsOf(each).set(model.contents[i]);
    const index = random.below(2 * this.numbers.elements.length);
    const placed = index < this.numbers.elements.length ? model.placed[index] : undefined;
    if (placed && placed.size > 0 && placed.rows > 0) {
      const element = this.numbers.elements[index];
      const count = placed.size / element.size;
      if (random.below(2) && !element.isFloat) filler.mentioned();
      else filler.any(element);
      const at =
        placed.address +
        random.below(placed.rows) * placed.stride +
        element.size * random.below(random.below(2) ? count : Math.min(count, 8));
      filler.put(placed.region.bytes, at - placed.region.address, element.size);
    } else if (this.numbers.scalars.length > 0) this.numbers.draw(random.pick(this.numbers.scalars));
    return true;
  }
}
