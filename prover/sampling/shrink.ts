// Makes a failing draft easier to read: short buffers at round addresses, and zeros wherever a value does not matter.
import { PAGE_SIZE } from '../../core/layout.js';
import { contentsOf, type Snapshot, type Variable } from './draft.js';
import type { SettingOut } from './setting-out.js';
import type { Role } from './survey.js';

/** A number of tries, and not a time, is what mostly ends it, so that the result is the same on any machine. */
const MOST_TRIES = 4000;
const TRIES_FOR_CONTENTS = 600;
const LETTER = 0x61;

/** Smaller numbers, the boldest first. Each is judged before the next is made. */
function* smaller(current: () => number, least: number = 0): Generator<number> {
  for (let value = least; value < Math.min(current(), least + 5); value++) yield value;
  for (let power = 8; power < current(); power *= 2) yield power;
  for (let step = Math.floor(current() / 2); step > 0; step = Math.floor(step / 2)) {
    for (let before = -1; before !== current() && current() - step >= least; ) {
      before = current();
      yield before - step;
    }
  }
}

class Shrinker {
  private best: Snapshot;
  private tries = 0;

  constructor(
    private readonly setting: SettingOut,
    private readonly roles: ReadonlyMap<Variable, Role>,
    private readonly stillFails: () => boolean | Promise<boolean>,
    private readonly deadline: number,
  ) {
    this.best = setting.draft.save();
  }

  async run(): Promise<void> {
    const { draft, buffers } = this.setting;
    const plain = [...draft.args, ...draft.slots].filter(
      (each) => !draft.pointers.includes(each) && !this.roles.has(each),
    );
    await this.clear(plain.length, (from, to) => {
      for (const variable of plain.slice(from, to)) draft.setValue(variable, 0n);
    });
    for (let before: Snapshot | undefined, pass = 0; before !== this.best && pass < 3; pass++) {
      before = this.best;
      for (const index of buffers.keys()) await this.relocate(index);
      for (const [variable, role] of this.roles) await this.shorten(variable, role);
      for (const [index, { shape }] of buffers.entries()) if (shape === 'string') await this.shortenString(index);
      for (const index of draft.placed.keys()) await this.simplifyContents(index);
      for (const variable of plain) await this.simplify(variable);
    }
  }

  /** Keeps the change if the input still counts, and still fails. */
  private async attempt(change: () => void): Promise<boolean> {
    const { setting, best } = this;
    if (this.tries > MOST_TRIES || performance.now() > this.deadline) return false;
    change();
    const now = setting.draft.save();
    const isSame = (a: Uint8Array, b: Uint8Array): boolean => Buffer.compare(a, b) === 0;
    if (isSame(now.values, best.values) && now.contents.every((each, i) => isSame(each, best.contents[i]))) return true;
    this.tries++;
    setting.backgroundChanged();
    const fails = setting.settle() && (await this.stillFails());
    if (fails) this.best = setting.draft.save();
    else setting.draft.restore(best);
    return fails;
  }

  /** Applies `blank` to as many of `count` things as can do without their values, by halves. */
  private async clear(count: number, blank: (from: number, to: number) => void): Promise<void> {
    const limit = this.tries + TRIES_FOR_CONTENTS;
    const ranges = [[0, count]];
    for (const [from, to] of ranges) {
      if (this.tries > Math.min(limit, MOST_TRIES) || performance.now() > this.deadline) return;
      if ((await this.attempt(() => blank(from, to))) || to - from < 2) continue;
      ranges.push([from, (from + to) >> 1], [(from + to) >> 1, to]);
    }
  }

  private movePointer(index: number, by: number): void {
    const { draft } = this.setting;
    const followers = [...this.roles].flatMap(([variable, { follows }]) => (follows === index ? variable : []));
    for (const variable of [draft.pointers[index], ...followers])
      draft.setNumber(variable, draft.numberAt(variable.at) + by);
  }

  /** To a page of its own region, or else as near after that as it can be. Buffers that share a region move together. */
  private async relocate(index: number): Promise<void> {
    const { draft } = this.setting;
    const home = draft.homes[index];
    const moveTo = (offset: number, alone: boolean): Promise<boolean> =>
      this.attempt(() => {
        const { address, from, region } = draft.placed[index];
        const by = home.address + PAGE_SIZE * Math.ceil(Math.max(1, address - from) / PAGE_SIZE) + offset - address;
        draft.placed.slice(0, draft.pointers.length).forEach((each, other) => {
          const fits = each.from + by >= home.address && each.to + by <= home.address + home.bytes.length;
          if (!fits || (alone ? other !== index : each.region !== region || each.address === 0)) return;
          home.bytes.set(this.best.contents[other], each.from + by - home.address);
          this.movePointer(other, by);
        });
      });
    if (draft.placed[index].address === 0 || (await moveTo(0, true)) || draft.placed[index].region !== home) return;
    const offset = (): number => draft.placed[index].address % PAGE_SIZE;
    for (const value of [0, offset() % 16, offset() % 64]) if (value < offset()) await moveTo(value, false);
    for (const value of smaller(offset)) await moveTo(value, false);
  }

  /** What matters may be at the start of a buffer, or at its end. */
  private async shorten(variable: Variable, { follows }: Role): Promise<void> {
    const { draft } = this.setting;
    const base = (): number => (follows === undefined ? 0 : draft.numberAt(draft.pointers[follows].at));
    const current = (): number => Number(BigInt.asIntN(variable.width, draft.valueOf(variable))) - base();
    if (current() < 0) await this.attempt(() => draft.setNumber(variable, -current()));
    const sign = Math.sign(current());
    for (const value of smaller(() => Math.abs(current()))) {
      const resize = (): void => draft.setNumber(variable, base() + sign * value);
      if (await this.attempt(resize)) continue;
      await this.attempt(() => {
        resize();
        if (!this.setting.settle()) return;
        for (const index of draft.pointers.keys())
          this.movePointer(index, this.best.placed[index].size - draft.placed[index].size);
        draft.placed = this.best.placed;
      });
    }
  }

  private async shortenString(index: number): Promise<void> {
    const { draft } = this.setting;
    for (const length of smaller(() => draft.placed[index].size - 1)) {
      const { region, address, size } = draft.placed[index];
      if (
        await this.attempt(() =>
          region.bytes.fill(0, address - region.address + length, address - region.address + size),
        )
      )
        continue;
      await this.attempt(() => this.movePointer(index, size - 1 - length));
    }
  }

  private async simplifyContents(index: number): Promise<void> {
    const { draft, buffers } = this.setting;
    const placed = draft.placed[index];
    const { from, address, size } = placed;
    const contents = contentsOf(placed);
    const unit = buffers[index]?.elementSize ?? 1;
    const [first, last] = buffers[index]?.shape === 'string' ? [address - from, address - from + size - 1] : [0, 0];
    const fill = (byte: number) => (start: number, end: number) => {
      for (let at = start * unit; at < Math.min(end * unit, contents.length); at++) {
        const isText = at >= first && at < last;
        contents[at] = isText ? LETTER : at % unit === 0 && contents.subarray(at, at + unit).some(Boolean) ? byte : 0;
      }
    };
    const count = Math.ceil(contents.length / unit);
    await this.clear(count, fill(0));
    if (contents.filter(Boolean).length <= 8 * unit) await this.clear(count, fill(1));
  }

  private async simplify(variable: Variable): Promise<void> {
    const { draft } = this.setting;
    const value = (): bigint => draft.valueOf(variable);
    const become = async (candidate: bigint): Promise<boolean> =>
      candidate < value() && this.attempt(() => draft.setValue(variable, candidate));
    const one = variable.width === 32 ? 0x3f80_0000n : 0x3ffn << 52n;
    if (
      value() === 0n ||
      (variable.isFloat && variable.width <= 64 && (await this.attempt(() => draft.setValue(variable, one))))
    )
      return;
    for (let small = 0n; small < 5n; small++) await become(small);
    for (const size of variable.width > 64 ? [128, 32] : [32, 8, 1]) {
      for (let low = size * Math.floor((variable.width - 1) / size); low >= 0; low -= size) {
        await become(value() & ~(((1n << BigInt(size)) - 1n) << BigInt(low)));
      }
    }
    if (value() < 1n << 32n && !variable.isFloat)
      for (const each of smaller(() => Number(value()))) await become(BigInt(each));
  }
}

/** `stillFails` is asked of a settled draft. The draft is left at the simplest input found, but not settled. */
export async function shrink(
  setting: SettingOut,
  roles: ReadonlyMap<Variable, Role>,
  stillFails: () => boolean | Promise<boolean>,
  deadline: number,
): Promise<void> {
  await new Shrinker(setting, roles, stillFails, deadline).run();
  setting.backgroundChanged();
}
