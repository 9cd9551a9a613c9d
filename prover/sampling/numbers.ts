// Draws all of an input but its buffers.
import { PAGE_SIZE } from '../../core/layout.js';
import type { Random } from '../../core/random.js';
import { FS_BASE, GS_BASE } from '../../core/slots.js';
import type { Draft, Variable } from './draft.js';
import { type Element, FILLS, type Fill, type Filler } from './fills.js';
import { drawLength, farLength } from './lengths.js';
import type { SettingOut } from './setting-out.js';
import { type Role, survey } from './survey.js';

/** What one attempt is to try, where that is not left to chance. */
export interface Aim {
  length?: number | 'far';
  offset?: number;
  fill?: Fill;
}

export class Numbers {
  /** For how many more inputs they are to be small. */
  calm = 0;
  /** What changes from input to input, apart from the pointers. */
  readonly scalars: Variable[];
  readonly roles: Map<Variable, Role>;
  /** By buffer. */
  readonly elements: Element[];
  private readonly draft: Draft;
  private readonly mentioned: number[];
  private backgrounds = 0;

  constructor(
    private readonly setting: SettingOut,
    private readonly random: Random,
    private readonly filler: Filler,
    constants: readonly bigint[],
  ) {
    const { draft, buffers, varying } = setting;
    this.draft = draft;
    this.mentioned = constants.filter((value) => value > 8n && value < 1n << 15n).map(Number);
    this.scalars = [...(draft.room ? [draft.room] : []), ...draft.args, ...varying].filter(
      (each) => !draft.pointers.includes(each),
    );
    this.roles = survey(
      setting,
      this.scalars.filter(({ size }) => size === 8),
    );
    this.elements = buffers.map(({ elementSize, float }) => {
      return { size: [8, 4, 2, 1].find((size) => elementSize % size === 0) as number, isFloat: float === true };
    });
  }

  changeBackground(): void {
    const { draft, filler } = this;
    const isBlank = this.backgrounds++ % 8 === 7;
    for (const { at, size, width, slot } of draft.slots) {
      if (slot === FS_BASE || slot === GS_BASE) continue;
      if (width === 1) draft.cells[at / 4] = this.random.below(2);
      else if (isBlank) draft.bytes.fill(0, at, at + size);
      else filler.randomise(draft.bytes, at, at + Math.ceil(width / 8));
    }
    for (const { region } of draft.fixed) filler.randomise(region.bytes, 0, region.bytes.length);
    this.setting.backgroundChanged();
  }

  lengthFor(aim: Aim, size: number): number {
    const most =
      this.calm > 0 && (aim.length !== 'far' || !this.setting.traced.holds)
        ? 300
        : Math.floor((this.draft.homes[0].bytes.length - 2 * PAGE_SIZE) / size);
    return aim.length === 'far'
      ? farLength(this.random, most)
      : (aim.length ?? drawLength(this.random, this.mentioned, most));
  }

  drawAll(aim: Aim): void {
    const { draft, random } = this;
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
  }

  fillAnyhow(bytes: Uint8Array, from: number, to: number): void {
    const { random } = this;
    const size = Math.min(1 << random.below(4), (to - from) & (from - to));
    const element = { size, isFloat: size >= 4 && random.below(2) === 0 };
    this.filler.fill(size === to - from ? 'sprinkled' : random.pick(FILLS), bytes, from, to, element);
  }

  draw(variable: Variable): void {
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
}
